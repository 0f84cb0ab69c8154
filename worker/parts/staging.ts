import { randomUUID } from 'node:crypto';
import { quote, StorageError, UsageError } from '../../shared/errors.js';
import { type FolderReport, isPartName } from '../../shared/job/parts.js';
import { type Folder, forEachAtOnce } from './folder.js';

const STAGING_PREFIX = '_temporary-';
const SUCCESS = '_SUCCESS';

/** While this file is in its staging folder, the output folder is the job's. */
const CLAIM = '.claim';
/** This one is there if the job has made the output folder itself. */
const MADE = '.made';

/**
 * A job's folder inside its output folder. Nothing gets out of it but by `publish`, which moves what is there. So once it
 * has been removed, a task that wakes up late can add nothing to the result, nor to that of a later job.
 */
export class Staging {
  readonly folder: Folder;
  private readonly name: string;

  constructor(folder: Folder, owner: string) {
    this.folder = folder;
    this.name = STAGING_PREFIX + encodeURIComponent(owner);
  }

  write(name: string, chunks: Parameters<Folder['write']>[1]): Promise<void> {
    return this.folder.write(this.at(name), chunks);
  }

  async read(name: string, from: number, length: number): Promise<Uint8Array> {
    const bytes = await this.folder.read(this.at(name), from, length);
    if (bytes.length !== length) throw this.lost();
    return bytes;
  }

  remove(name: string): Promise<void> {
    return this.folder.remove(this.at(name));
  }

  /** An object store takes a file whether or not its folder is there, so a task asks after it has written. */
  async checkClaimed(): Promise<void> {
    if (!(await this.isClaimed())) throw this.lost();
  }

  async claim(resumes: boolean): Promise<FolderReport> {
    const { folder } = this;
    if (resumes) {
      if (await this.isClaimed()) return {};
      if (await folder.has(SUCCESS)) return { isPublished: true };
      throw this.lost();
    }
    await this.refuseOthers(() => true);
    if (await folder.makeFolder(this.name)) await this.write(MADE, []);
    await this.write(CLAIM, []);
    // Another job may have found the folder empty at the same time.
    await this.refuseOthers((name) => name.startsWith(STAGING_PREFIX)).catch(async (error) => {
      await this.tidy();
      throw error;
    });
    return {};
  }

  /** It may be repeated, and may run twice at once. */
  async publish(moves: { from: string; to: string }[]): Promise<void> {
    const { folder } = this;
    const names = moves.map(({ to }) => to).sort();
    const list = `${randomUUID()}.tmp`;
    await this.write(list, [Buffer.from(names.map((name) => `${name}\n`).join(''))]);
    try {
      await this.checkClaimed();
      await forEachAtOnce(moves, ({ from, to }) =>
        folder.rename(this.at(from), to).catch(async (error) => {
          // An earlier try may have moved it.
          if ((await folder.has(this.at(from))) || !(await folder.has(to))) throw error;
        }),
      );
      // If JetStream has lost commits, an earlier try may have had others.
      const kept = new Set(names);
      const strays = (await this.parts()).filter((name) => !kept.has(name));
      await this.checkClaimed();
      await forEachAtOnce(strays, (name) => folder.remove(name));
      await folder.rename(this.at(list), SUCCESS);
    } catch (error) {
      await this.remove(list).catch(() => {});
      throw error;
    }
  }

  async tidy(): Promise<void> {
    await this.remove(CLAIM);
    await this.folder.removeFolder(this.name);
  }

  /** It touches nothing else in a folder that the job has not claimed. */
  async discard(): Promise<void> {
    const { folder } = this;
    const [isClaimed, wasMade] = await Promise.all([this.isClaimed(), folder.has(this.at(MADE))]);
    // The staged files go first, so that nothing more can be published.
    await this.tidy();
    if (isClaimed) {
      await folder.remove(SUCCESS);
      await forEachAtOnce(await this.parts(), (name) => folder.remove(name));
    }
    if (wasMade) await folder.removeIfEmpty();
  }

  private at(name: string): string {
    return `${this.name}/${name}`;
  }

  private isClaimed(): Promise<boolean> {
    return this.folder.has(this.at(CLAIM));
  }

  private async refuseOthers(counts: (name: string) => boolean): Promise<void> {
    for await (const path of this.folder.names()) {
      const [name] = path.split('/');
      if (name === this.name || !counts(name)) continue;
      const holds = name.startsWith(STAGING_PREFIX)
        ? 'another job is writing to it, or was killed'
        : `it has ${quote(name)}`;
      throw new UsageError(`The folder ${this.folder.location} is not empty: ${holds}. Empty it, or choose another.`);
    }
  }

  private async parts(): Promise<string[]> {
    const names: string[] = [];
    for await (const name of this.folder.names()) if (isPartName(name)) names.push(name);
    return names;
  }

  private lost(): StorageError {
    const advice = 'Nothing else may change the folder, and all workers must share it.';
    return new StorageError(`What the job has written to ${this.folder.location} is gone. ${advice}`);
  }
}
