import { join } from 'node:path';
import { SweepjoinError } from '../../shared/errors.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { TemporaryFolder, temporaryFailure } from '../../shared/temporary/folder.js';

/** The temporary files of one job: what it has fetched, unpacked or decoded. Each is made once. */
export class Copies {
  private readonly made = new Map<string, Promise<string>>();
  private readonly closing = new AbortScope();
  private folder?: TemporaryFolder;
  private count = 0;

  /** The path of the copy with this key. `write` makes it if it is not there. */
  of(key: string, write: (path: string, signal: AbortSignal) => Promise<void>): Promise<string> {
    const copy = this.made.get(key) ?? this.make(key, write);
    this.made.set(key, copy);
    return copy;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.made.values());
    await this.folder?.remove();
  }

  private async make(key: string, write: (path: string, signal: AbortSignal) => Promise<void>): Promise<string> {
    try {
      this.closing.signal.throwIfAborted();
      this.folder ??= new TemporaryFolder('job');
      const path = join(this.folder.path, String(this.count++));
      await write(path, this.closing.signal);
      return path;
    } catch (error) {
      this.made.delete(key);
      if (error instanceof SweepjoinError) throw error;
      throw temporaryFailure('copy an input to', error);
    }
  }
}
