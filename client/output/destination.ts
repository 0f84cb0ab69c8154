import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { StorageError, systemCause, UsageError } from '../../shared/errors.js';

/** Where results go. */
export interface Destination {
  /** Resolves when the bytes are written, so their buffer can be used again. */
  write(bytes: Uint8Array): Promise<void>;
  /** Makes what was written final. */
  finish(): Promise<void>;
  /** Removes what is not final. */
  close(): Promise<void>;
}

/** Writes beside `path` and renames at the end, so that `path` is never half a file. */
export async function fileOutput(path: string): Promise<Destination> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe cannot be replaced, nor can the file behind /dev/stdout, so they are written in place.
  const inPlace = existing !== undefined && (!existing.isFile() || /^\/(dev\/(std|fd\/)|proc\/)/.test(path));
  const target = existing && !inPlace ? await realpath(path) : path;
  const partial = inPlace ? path : join(dirname(target), `.sweepjoin-${randomUUID()}.part`);
  let handle: FileHandle;
  try {
    handle = await open(partial, inPlace ? 'a' : 'wx', existing?.mode);
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${systemCause(error)}. Choose another path.`);
  }
  const fail = (error: unknown): never => {
    throw new StorageError(`Cannot write ${path}: ${systemCause(error)}.`);
  };
  return {
    write: (bytes) => handle.appendFile(bytes).catch(fail),
    async finish() {
      await handle.close().catch(fail);
      if (!inPlace) await rename(partial, target).catch(fail);
    },
    async close() {
      await handle.close();
      if (!inPlace) await rm(partial, { force: true });
    },
  };
}

/** Refuses to replace an input. */
export async function refuseOverwrite(paths: (string | undefined)[], inputs: string[]): Promise<void> {
  const find = (file = ''): Promise<Stats | undefined> => stat(file).catch(() => undefined);
  const others = await Promise.all(inputs.map(find));
  for (const path of paths) {
    const target = await find(path);
    if (target?.isFile() && others.some((input) => input?.dev === target.dev && input.ino === target.ino)) {
      throw new UsageError(`${path} is an input of the join. Write to another file.`);
    }
  }
}
