import { existsSync } from 'node:fs';
import { realpath, writeFile } from 'node:fs/promises';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { type FileSource, type Files, localFiles } from '../../formats/files/files.js';
import { checkGlob, listFiles } from '../../formats/files/list-files.js';
import { findCompanions, isCompanion } from '../../formats/sources/companions.js';
import type { Copies } from '../../formats/sources/copies.js';
import { BadInputError, UsageError } from '../../shared/errors.js';
import type { NamedFile } from '../../shared/job/layer.js';
import { CLUSTER_SCHEME } from '../../shared/job/spec.js';
import type { Upload, UploadStore } from '../../shared/nats/upload-store.js';

/** Where cluster paths lead. */
export type DataRoot =
  /** Under this folder, whose own links are resolved. */
  | { folder: string }
  /** Wherever they lead for the client, whose private cluster this is. */
  | 'client'
  | undefined;

/** The files of a cluster: those under the data root, and uploads, which are copied to a temporary folder. */
export class ClusterFiles implements Files {
  readonly allowedUrls: Files['allowedUrls'];
  worker?: string;
  private readonly root: DataRoot;
  private readonly uploads: UploadStore;

  constructor(root: DataRoot, allowedUrls: string[], uploads: UploadStore) {
    this.allowedUrls = root === 'client' ? 'any' : allowedUrls;
    this.root = root;
    this.uploads = uploads;
  }

  async list(source: FileSource): Promise<NamedFile[]> {
    if (source.kind === 'uploads') return this.listUploads(source.ids);
    const { root } = this;
    if (root === 'client') return localFiles.list({ kind: 'path', path: source.path });
    const name = CLUSTER_SCHEME + source.path;
    if (!root) throw new UsageError(`The workers cannot read ${name}, since they have no --data-root.`);
    // Checked before anything is looked up, so that an answer tells nothing of what lies outside.
    const pieces = source.path.replaceAll('\\', '').split(/[/{},()|]/);
    if (pieces.includes('..') || /(^|[{,(|])\//.test(source.path) || source.path.includes('\0')) throw outside(name);
    if (!existsSync(await confine(root.folder, source.path, name))) checkGlob(source.path);
    // A glob may follow a link out of the root, so finding nothing must look the same as finding something there.
    const files = await listFiles(source.path || '.', name, root.folder).catch(() => Promise.reject(outside(name)));
    const find = async (path: string): Promise<string | undefined> =>
      existsSync(await confine(root.folder, path, name)) ? path : undefined;
    const named: NamedFile[] = [];
    for (const file of files) {
      await confine(root.folder, file, name);
      named.push({ file, name: CLUSTER_SCHEME + file, companions: await findCompanions(file, find) });
    }
    return named;
  }

  async pathOf(kind: FileSource['kind'], { file, name }: NamedFile, copies: Copies): Promise<string> {
    if (kind === 'uploads') {
      return copies.of(file, async (path, signal) =>
        writeFile(path, this.uploads.read(file, (await this.upload(file)).size), { signal }),
      );
    }
    if (this.root === 'client') return file;
    if (!this.root) throw new UsageError(`A worker cannot read ${name}, since it has no --data-root.`);
    return confine(this.root.folder, file, name);
  }

  private async listUploads(ids: string[]): Promise<NamedFile[]> {
    const all = await Promise.all(ids.map(async (id) => ({ file: id, name: (await this.upload(id)).name })));
    const own = all.filter(({ name }) => !isCompanion(name));
    const find = (wanted: string): string | undefined => all.find(({ name }) => name === wanted)?.file;
    return Promise.all(
      (own.length > 0 ? own : all).map(async (named) => ({
        ...named,
        companions: await findCompanions(named.name, find),
      })),
    );
  }

  private async upload(id: string): Promise<Required<Upload>> {
    const upload = await this.uploads.get(id);
    if (upload?.size === undefined) throw new BadInputError(`The upload ${id} is gone. Upload the file again.`);
    return upload as Required<Upload>;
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
