import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { Malformed } from '../../geometry/draft.js';
import { BadInputError, systemCause } from '../../shared/errors.js';
import { nameOfRole } from '../../shared/job/versions.js';
import { type ByteRange, endOfHeld, expectRemote, type RemoteBytes, readRemote } from './remote-bytes.js';

/** Where a worker has a file, and its companions by their role. A string is a path. */
export interface Located {
  content: string | Uint8Array | RemoteBytes;
  companions: Record<string, string | RemoteBytes>;
}

/** An open file, its bytes in memory, or a file on a server, read by position. */
export class InputFile {
  /** Its name in messages. */
  readonly name: string;
  readonly size: number;
  readonly path: string | undefined;
  /** It tells a file on a disk or a server from others, and from its other versions. */
  readonly identity: string | undefined;
  /** Set if it is on a server, where each read that was not expected takes a round trip. */
  readonly remote: RemoteBytes | undefined;
  private readonly content: number | Uint8Array | undefined;
  private readonly companionPaths: Located['companions'];
  private readonly companions = new Map<string, InputFile>();

  constructor(path: Located['content'], name: string, companions: Located['companions'] = {}) {
    this.name = name;
    this.companionPaths = companions;
    this.path = typeof path === 'string' ? path : undefined;
    if (path instanceof Uint8Array) {
      this.content = path;
      this.size = path.length;
      return;
    }
    if (typeof path !== 'string') {
      this.remote = path;
      this.size = path.size;
      this.identity = `${path.identity} ${path.size}`;
      return;
    }
    // Checked before opening, since opening a pipe would wait for its writer.
    if (!this.attempt(() => statSync(path).isFile())) {
      throw new BadInputError(`${name} is not a regular file. Give the path of a file.`);
    }
    this.content = this.attempt(() => openSync(path, 'r'));
    const { size, ino, ctimeMs } = fstatSync(this.content);
    this.size = size;
    this.identity = `${path} ${ino} ${ctimeMs} ${size}`;
  }

  /** Fills `target` with the bytes from `position` on. */
  readInto(target: Uint8Array, position: number): void {
    const { content } = this;
    if (typeof content !== 'number') {
      if (content) target.set(content.subarray(position, position + target.length));
      else readRemote(this.remote as RemoteBytes, target, position);
      return;
    }
    for (let done = 0; done < target.length; ) {
      const read = this.attempt(() => readSync(content, target, done, target.length - done, position + done));
      if (read === 0) throw new BadInputError(`${this.name} got shorter while it was read. Run the join again.`);
      done += read;
    }
  }

  /** Up to `length` bytes from `position` on. */
  read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, this.size - position)));
    this.readInto(bytes, position);
    return bytes;
  }

  /** Has these ranges fetched together, if the file is on a server. */
  expect(ranges: ByteRange[]): void {
    if (this.remote) expectRemote(this.remote, ranges);
  }

  /** How many bytes from `position` on cost no round trip. */
  bytesAtHand(position: number): number {
    return (this.remote ? endOfHeld(this.remote, position) : this.size) - position;
  }

  /** The file with this role that belongs to it, if there is one. */
  companion(role: string): InputFile | undefined {
    const path = this.companionPaths[role];
    if (path && !this.companions.has(role)) this.companions.set(role, new InputFile(path, nameOfRole(this.name, role)));
    return this.companions.get(role);
  }

  close(): void {
    for (const companion of this.companions.values()) companion.close();
    if (typeof this.content === 'number') closeSync(this.content);
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw new BadInputError(`Cannot read ${this.name}: ${systemCause(error)}. Check the path and its permissions.`);
    }
  }
}

export async function withFile<T>(
  { content, companions }: Located,
  name: string,
  use: (file: InputFile) => T | Promise<T>,
): Promise<T> {
  const file = new InputFile(content, name, companions);
  try {
    return await use(file);
  } catch (error) {
    throw error instanceof Malformed
      ? new BadInputError(`Cannot read ${name}: ${error.cause}. Correct the file.`)
      : error;
  } finally {
    file.close();
  }
}
