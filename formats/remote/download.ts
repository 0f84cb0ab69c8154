// Whole copies: for a format that needs a file, and from a server whose ranges cannot be trusted to fit together.
import { createWriteStream, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { crc32, createBrotliDecompress, createUnzip } from 'node:zlib';
import { quote } from '../../shared/errors.js';
import type { FileVersion } from '../../shared/job/layer.js';
import { mapAtOnce } from '../../shared/runtime/concurrency.js';
import { EXPANSION_FAULT, mostExpanded } from '../limits.js';
import { bodyOf, codingsOf, discard } from './http.js';
import { fetchRange, REQUEST_BYTES, type RemoteFile } from './remote-file.js';
import { Setback } from './retry.js';

const REQUESTS_AT_ONCE = 16;

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

export async function downloadRanges(file: RemoteFile, path: string, signal: AbortSignal): Promise<void> {
  const { size } = file.version;
  const out = await open(path, 'w');
  const write = (chunk: Buffer, position: number): void => {
    for (let done = 0; done < chunk.length; )
      done += writeSync(out.fd, chunk, done, chunk.length - done, position + done);
  };
  const starts = Array.from({ length: Math.ceil(size / REQUEST_BYTES) }, (_, i) => i * REQUEST_BYTES);
  await mapAtOnce(starts, REQUESTS_AT_ONCE, signal, (start, signal) =>
    fetchRange(file, start, Math.min(size, start + REQUEST_BYTES), write, signal),
  ).finally(() => out.close());
}

/** Saves the body of a response, and returns the size and the checksum of what that stands for. */
export async function saveBody(
  response: IncomingMessage,
  path: string,
  onFetched: (bytes: number) => void,
  signal: AbortSignal,
): Promise<FileVersion> {
  const codings = codingsOf(response);
  if (codings.length > 2 || !codings.every((coding) => DECODERS.has(coding))) {
    discard(response);
    throw new Error(`the server sends it with the Content-Encoding ${quote(codings.join())}, which cannot be read`);
  }
  let [received, size, digest] = [0, 0, 0];
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of bodyOf(response)) {
      received += chunk.length;
      onFetched(chunk.length);
      yield chunk;
    }
  }
  async function* summed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > mostExpanded(received)) throw new Error(`it ${EXPANSION_FAULT}`);
      digest = crc32(chunk, digest);
      yield chunk;
    }
  }
  const stages = [counted, ...codings.map((coding) => DECODERS.get(coding)?.()), summed, createWriteStream(path)];
  try {
    await pipeline(stages as NodeJS.ReadWriteStream[], { signal } as never);
  } catch (error) {
    response.destroy();
    // A body with no stated length shows only in this way that it is not whole.
    throw (error as NodeJS.ErrnoException).code === 'Z_BUF_ERROR' ? new Setback('the connection was cut') : error;
  }
  return { size, digest };
}
