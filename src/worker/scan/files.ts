import { UsageError } from '../../shared/errors.js';
import { listFiles } from '../../shared/formats/list-files.js';
import type { Source } from '../../shared/job.js';

export type FileSource = Exclude<Source, { kind: 'boxes' | 'bytes' }>;

export interface NamedFile {
  /** What every worker of the job finds the file by. */
  file: string;
  /** Its name in messages. */
  name: string;
}

/** How a worker reaches the files of one job. */
export interface Files {
  list(source: FileSource): Promise<NamedFile[]>;
  pathOf(kind: FileSource['kind'], file: NamedFile, signal: AbortSignal): Promise<string>;
  /** Removes any copies that were made. */
  close(): Promise<void>;
}

/** The files of an embedded job, which are the caller's own. */
export const localFiles: Files = {
  async list(source) {
    if (source.kind !== 'path') throw new UsageError('A cluster:// path is on a cluster. Name it with --coordinator.');
    return (await listFiles(source.path, source.path)).map((file) => ({ file, name: file }));
  },
  pathOf: async (_, { file }) => file,
  close: async () => {},
};
