// One version of a file on a server, read by ranges.
import type { IncomingMessage } from 'node:http';
import { isS3Url } from '../../shared/address.js';
import { BadInputError } from '../../shared/errors.js';
import type { FileVersion } from '../../shared/job/layer.js';
import { changedError } from '../../shared/job/versions.js';
import { bodyOf, codingsOf, discard, explained, type Headers, Refusal } from './http.js';
import { Setback, withRetries } from './retry.js';

/** One try at a GET. It resolves only to a success, and throws a Setback or a Refusal. */
export type Get = (headers: Headers, signal: AbortSignal) => Promise<IncomingMessage>;

export interface RemoteFile {
  name: string;
  version: FileVersion;
  get: Get;
  /** This worker, if it is one of a cluster. */
  worker?: string;
  onFetched(bytes: number): void;
}

/** The most that one request asks for. Many at once fill a link that one cannot. */
export const REQUEST_BYTES = 1 << 21;

const CHANGED_STATUSES = [404, 410, 412, 416];

/** Some stores leave out the quotes of an ETag, in their listings or everywhere. */
export const quoteEtag = (etag: string): string => (/^(W\/)?"/.test(etag) ? etag : `"${etag}"`);

/** A strong validator changes whenever a byte does. A time, or an ETag with W/ before it, need not. */
export const isStrong = (validator: string): boolean => validator.startsWith('"');

/** Where a response's body starts in the file, and the size of that. NaN is what it does not say. */
export function placeOf({ statusCode, headers }: IncomingMessage): { start: number; size: number } {
  if (statusCode !== 206) return { start: 0, size: Number(headers['content-length']) };
  const [, start, size] = /^bytes (\d+)-\d+\/(\d+|\*)$/i.exec(headers['content-range'] ?? '') ?? [];
  return { start: Number(start), size: Number(size) };
}

/** Gives `write` the bytes `start..end`, in order. After a cut, it goes on from where it was. */
export async function fetchRange(
  file: RemoteFile,
  start: number,
  end: number,
  write: (chunk: Buffer, position: number) => void,
  signal: AbortSignal,
): Promise<void> {
  const { name, version, worker } = file;
  const validator = version.validator as string;
  const condition = isStrong(validator) && { 'if-match': validator };
  let next = start;
  const attempt = async (onProgress: () => void): Promise<void> => {
    const first = next;
    const response = await file.get({ range: `bytes=${next}-${end - 1}`, ...condition }, signal);
    let at = placeOf(response).start;
    const isChanged = isOtherVersion(response, version);
    // S3 never encodes: it gives the bytes that it was given, and repeats the header that came with those.
    const isEncoded = !isS3Url(name) && codingsOf(response).length > 0;
    if (isChanged || isEncoded || !(at <= next)) {
      discard(response);
      throw isChanged
        ? changedError(name, version.worker, worker)
        : new Error('the server sends other bytes than were asked for');
    }
    // A server may send more than was asked for, even the whole file.
    for await (const chunk of bodyOf(response)) {
      file.onFetched(chunk.length);
      const wanted = chunk.subarray(next - at, end - at);
      at += chunk.length;
      if (wanted.length > 0) {
        write(wanted, next);
        next += wanted.length;
        onProgress();
      }
      if (at > end) return;
    }
    if (next === first) throw new Setback('the server sends fewer bytes than were asked for');
  };
  try {
    while (next < end) await withRetries(signal, async (onProgress) => next < end && attempt(onProgress));
  } catch (error) {
    if (error instanceof Refusal && CHANGED_STATUSES.includes(error.status))
      throw changedError(name, version.worker, worker);
    throw explained(error, `Cannot fetch ${name}`, BadInputError, signal);
  }
}

/** Not every server heeds If-Match, and none does for a weak validator. */
function isOtherVersion(response: IncomingMessage, { size, validator = '' }: FileVersion): boolean {
  const { etag, 'last-modified': time } = response.headers;
  const found = validator.endsWith('"') ? etag && quoteEtag(etag) : time;
  return (found ?? validator) !== validator || (placeOf(response).size || size) !== size;
}
