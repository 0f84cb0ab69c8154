import { existsSync } from 'node:fs';
import { UsageError } from '../../shared/errors.js';
import type { NamedFile } from '../../shared/job/layer.js';
import { NEEDS_CLUSTER, type Source } from '../../shared/job/spec.js';
import { findCompanions } from '../sources/companions.js';
import type { Copies } from '../sources/copies.js';
import { listFiles } from './list-files.js';

export type FileSource = Extract<Source, { kind: 'path' | 'cluster' | 'uploads' }>;

/** How a worker reaches files. */
export interface Files {
  /** The prefixes of the URLs that it may fetch. */
  readonly allowedUrls: string[] | 'any';
  /** Its id, if it is one of a cluster, whose workers may have different copies of a file. */
  readonly worker?: string;
  list(source: FileSource): Promise<NamedFile[]>;
  pathOf(kind: FileSource['kind'], file: NamedFile, copies: Copies): Promise<string>;
}

/** The caller's own files, as an embedded job has them. */
export const localFiles: Files = {
  allowedUrls: 'any',
  async list(source) {
    if (source.kind !== 'path') throw new UsageError(NEEDS_CLUSTER);
    const named = async (file: string): Promise<NamedFile> => {
      return {
        file,
        name: file,
        companions: await findCompanions(file, (name) => (existsSync(name) ? name : undefined)),
      };
    };
    return Promise.all((await listFiles(source.path, source.path)).map(named));
  },
  pathOf: async (_, { file }) => file,
};
