import { type Destination, fileOutput } from '../client/output/destination.js';
import { StorageError, systemCause } from '../shared/errors.js';
import { onAbort } from '../shared/runtime/concurrency.js';

/** The reader of standard output has had enough, as `head` does. */
export class ClosedPipe extends Error {}

export function standardOutput(signal: AbortSignal): Destination {
  // The callback of each write gets the same error.
  process.stdout.on('error', () => {});
  return {
    write: (bytes) =>
      new Promise((resolve, reject) => {
        const detach = onAbort(signal, () => reject(signal.reason));
        process.stdout.write(bytes, (error?: NodeJS.ErrnoException | null) => {
          detach();
          // Writes to a file or terminal are synchronous. A turn of the event loop lets Ctrl-C through.
          if (!error) setImmediate(resolve);
          else if (error.code === 'EPIPE' || error.code === 'ECONNRESET') reject(new ClosedPipe());
          else reject(new StorageError(`Cannot write the results: ${systemCause(error)}.`));
        });
      }),
    finish: async () => {},
    close: async () => {},
  };
}

export function isStandardOutput(path: string | undefined): path is undefined | '-' {
  return path === undefined || path === '-';
}

/** Writes to a file, whole or not at all, or to standard output. */
export async function writeWhole(
  path: string | undefined,
  pieces: Iterable<Uint8Array>,
  signal: AbortSignal,
): Promise<void> {
  const output = isStandardOutput(path) ? standardOutput(signal) : await fileOutput(path);
  try {
    for (const piece of pieces) {
      signal.throwIfAborted();
      await output.write(piece);
    }
    await output.finish();
  } finally {
    await output.close();
  }
}
