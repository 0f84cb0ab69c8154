import { explained, wholeBodyOf } from '../../formats/remote/http.js';
import { withRetries } from '../../formats/remote/retry.js';
import { S3 } from '../../formats/remote/s3.js';
import { BadInputError, StorageError } from '../../shared/errors.js';
import { type Folder, forEachAtOnce } from './folder.js';

/** A client remembers its credentials and a bucket's region, so the tasks of a job share one. */
const clients = new WeakMap<object, S3>();

/** `job` is anything that lasts as long as the job. */
export function s3Folder(location: string, signal: AbortSignal, job: object): Folder {
  const s3 = clients.get(job) ?? new S3();
  clients.set(job, s3);
  // The client takes what it cannot list or fetch for an input.
  const fail = (error: unknown): never => {
    throw error instanceof BadInputError ? new StorageError(error.message) : error;
  };
  async function* namesUnder(prefix: string): AsyncGenerator<string> {
    try {
      // Some tools mark a folder with an object of its own name.
      for await (const { url } of s3.list(location + prefix, signal))
        if (url !== location) yield url.slice(location.length);
    } catch (error) {
      fail(error);
    }
  }
  const remove = (name: string): Promise<void> => s3.delete(location + name, signal);
  return {
    location,
    names: () => namesUnder(''),
    has: async (name) => (await s3.head(location + name, signal).catch(fail)) !== undefined,
    makeFolder: async () => false,
    write: (name, chunks) => s3.put(location + name, chunks, signal),
    read(name, from, length) {
      const range = `bytes=${from}-${from + length - 1}`;
      return withRetries(signal, async () =>
        wholeBodyOf(await s3.get(location + name, { range }, signal), length),
      ).catch((error) => Promise.reject(explained(error, `Cannot fetch ${location}${name}`, StorageError, signal)));
    },
    rename: (from, to) => s3.copy(location + from, location + to, signal),
    remove,
    async removeFolder(name) {
      const names: string[] = [];
      for await (const found of namesUnder(`${name}/`)) names.push(found);
      await forEachAtOnce(names, remove);
    },
    removeIfEmpty: async () => {},
  };
}
