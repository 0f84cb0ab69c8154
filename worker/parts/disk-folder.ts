import { lstat, mkdir, open, readdir, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StorageError, systemCause } from '../../shared/errors.js';
import type { Folder } from './folder.js';

export function diskFolder(path: string, location: string, signal: AbortSignal): Folder {
  const at = (name: string): string => join(path, name);
  const fail = (error: NodeJS.ErrnoException): never => {
    signal.throwIfAborted();
    if (!error.syscall) throw error;
    const advice = error.code === 'ENOENT' ? ' Nothing else may change the folder, and all workers must share it.' : '';
    throw new StorageError(`Cannot write to ${location}: ${systemCause(error)}.${advice}`);
  };
  const unlessMissing = (error: NodeJS.ErrnoException): undefined =>
    error.code === 'ENOENT' ? undefined : fail(error);
  return {
    location,
    async *names() {
      yield* (await readdir(path).catch(unlessMissing)) ?? [];
    },
    has: async (name) => (await stat(at(name)).catch(unlessMissing)) !== undefined,
    async makeFolder(name) {
      const made = await mkdir(path, { recursive: true }).catch(fail);
      await mkdir(at(name), { recursive: true }).catch(fail);
      if ((await lstat(at(name)).catch(fail)).isSymbolicLink())
        throw new StorageError(`Cannot write to ${location}: ${name} is a link.`);
      return made !== undefined;
    },
    write: (name, chunks) => writeFile(at(name), chunks, { signal }).catch(fail),
    async read(name, from, length) {
      const bytes = Buffer.allocUnsafeSlow(length);
      const file = await open(at(name)).catch(fail);
      try {
        for (let done = 0; done < length; ) {
          const { bytesRead } = await file.read(bytes, done, length - done, from + done).catch(fail);
          if (bytesRead === 0) return bytes.subarray(0, done);
          done += bytesRead;
        }
        return bytes;
      } finally {
        await file.close();
      }
    },
    rename: (from, to) => rename(at(from), at(to)).catch(fail),
    remove: (name) => rm(at(name), { force: true }).catch(fail),
    // An attempt that has not yet stopped may add a file meanwhile.
    removeFolder: (name) => rm(at(name), { recursive: true, force: true, maxRetries: 3 }).catch(fail),
    removeIfEmpty: () => rmdir(path).catch(() => {}),
  };
}
