import { mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { BadInputError, StorageError, SweepjoinError, systemCause, UsageError } from '../../shared/errors.js';
import { listFiles } from '../../shared/formats/list-files.js';
import { CLUSTER_SCHEME } from '../../shared/job.js';
import type { Upload, UploadStore } from '../../shared/nats/upload-store.js';
import type { FileSource, Files, NamedFile } from '../scan/files.js';

/** Where cluster paths lead. */
export type DataRoot =
  /** Under this folder, whose own links are resolved. */
  | { folder: string }
  /** Wherever they lead for the client, whose private cluster this is. */
  | 'client'
  | undefined;

/** The files of one job on a cluster: under the data root, or uploads that are copied to a temporary folder. */
export class ClusterFiles implements Files {
  private readonly root: DataRoot;
  private readonly uploads: UploadStore;
  private readonly copies = new Map<string, Promise<string>>();
  private readonly closing = new AbortController();
  private folder?: Promise<string>;

  constructor(root: DataRoot, uploads: UploadStore) {
    this.root = root;
    this.uploads = uploads;
  }

  async list(source: FileSource): Promise<NamedFile[]> {
    if (source.kind === 'uploads') {
      return Promise.all(source.ids.map(async (id) => ({ file: id, name: (await this.upload(id)).name })));
    }
    const { root } = this;
    if (root === 'client') return (await listFiles(source.path, source.path)).map((file) => ({ file, name: file }));
    const name = CLUSTER_SCHEME + source.path;
    if (!root) throw new UsageError(`The workers cannot read ${name}, since they have no --data-root.`);
    // Checked before anything is looked up, so that an answer tells nothing of what lies outside.
    const pieces = source.path.replaceAll('\\', '').split(/[/{},()|]/);
    if (pieces.includes('..') || /(^|[{,(|])\//.test(source.path) || source.path.includes('\0')) throw outside(name);
    await confine(root.folder, source.path, name);
    // A glob may follow a link out of the root, so finding nothing must look the same as finding something there.
    const files = await listFiles(source.path || '.', name, root.folder).catch(() => Promise.reject(outside(name)));
    for (const file of files) await confine(root.folder, file, name);
    return files.map((file) => ({ file, name: CLUSTER_SCHEME + file }));
  }

  async pathOf(kind: FileSource['kind'], { file, name }: NamedFile): Promise<string> {
    if (kind === 'uploads') return this.copyOf(file);
    if (this.root === 'client') return file;
    if (!this.root) throw new UsageError(`A worker cannot read ${name}, since it has no --data-root.`);
    return confine(this.root.folder, file, name);
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.copies.values());
    await this.folder?.then((folder) => rm(folder, { recursive: true, force: true })).catch(() => {});
  }

  private async upload(id: string): Promise<Required<Upload>> {
    const upload = await this.uploads.get(id);
    if (upload?.size === undefined) throw new BadInputError(`The upload ${id} is gone. Upload the file again.`);
    return upload as Required<Upload>;
  }

  private copyOf(id: string): Promise<string> {
    const copy = this.copies.get(id) ?? this.download(id);
    this.copies.set(id, copy);
    return copy;
  }

  private async download(id: string): Promise<string> {
    try {
      const { size } = await this.upload(id);
      this.closing.signal.throwIfAborted();
      this.folder ??= mkdtemp(join(tmpdir(), 'sweepjoin-job-'));
      const path = join(await this.folder, id);
      await writeFile(path, this.uploads.read(id, size), { signal: this.closing.signal });
      return path;
    } catch (error) {
      this.copies.delete(id);
      if (error instanceof SweepjoinError) throw error;
      throw new StorageError(`A worker cannot copy an upload to its temporary folder: ${systemCause(error)}.`);
    }
  }
}

/** The real path of a file under the root. Of one that is missing, the nearest folder that exists must be under it. */
async function confine(root: string, path: string, name: string): Promise<string> {
  const wanted = resolve(root, path);
  for (let known = wanted; ; known = resolve(known, '..')) {
    const real = await realpath(known).catch(() => undefined);
    if (real === undefined) continue;
    const inside = relative(root, real);
    if (inside.split(sep)[0] === '..' || isAbsolute(inside)) throw outside(name);
    return known === wanted ? real : wanted;
  }
}

function outside(name: string): BadInputError {
  return new BadInputError(`${name} has no data file, or leads outside the workers' data root. Check the path.`);
}
