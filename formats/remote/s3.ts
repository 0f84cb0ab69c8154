import type { IncomingMessage } from 'node:http';
import { parseS3Url, type S3Address } from '../../shared/address.js';
import { BadInputError, StorageError } from '../../shared/errors.js';
import { childrenOf, type XmlElement } from '../converted/xml.js';
import { discard, explained, type Headers, Refusal } from './http.js';
import { withRetries } from './retry.js';
import { encodeKey, type S3Request, S3Requests, textIn, xmlOf } from './s3-requests.js';

export interface S3Object {
  /** `s3://bucket/key`, with the key as it is, and not escaped. */
  url: string;
  size: number;
  etag?: string;
}

/** S3 takes at most 10,000 parts, of at least 5 MB but for the last. Parts grow, so that those hold over 400 GB. */
const partBytes = (partsBefore: number): number => (1 + Math.floor(partsBefore / 1000)) * 2 ** 23;

const ABORT_MILLISECONDS = 5000;

/** An object store, as the AWS_* variables and files describe it. All but `get` try again what may pass. */
export class S3 {
  private readonly requests: S3Requests;

  constructor(env = process.env) {
    this.requests = new S3Requests(env);
  }

  /** One try at an object, or at the range that the headers name. Its reader knows where to go on after a Setback. */
  get(url: string, headers: Headers, signal: AbortSignal): Promise<IncomingMessage> {
    return this.requests.send(parseS3Url(url), { headers }, signal);
  }

  /** Undefined if there is no such object. */
  async head(url: string, signal: AbortSignal): Promise<S3Object | undefined> {
    try {
      const { headers } = await this.call(parseS3Url(url), { method: 'HEAD' }, signal);
      return { url, size: Number(headers['content-length']), etag: headers.etag };
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return undefined;
      throw explained(error, `Cannot fetch ${url}`, BadInputError, signal);
    }
  }

  /** The objects whose URLs start with `prefix`. A page of up to 1,000 is fetched when the last has been taken. */
  async *list(prefix: string, signal: AbortSignal, { isShallow = false } = {}): AsyncGenerator<S3Object> {
    const { bucket, key } = parseS3Url(prefix);
    try {
      for (let token = ''; ; ) {
        // XML cannot hold every character that a key can.
        const query = {
          'list-type': '2',
          'encoding-type': 'url',
          prefix: key,
          ...(isShallow && { delimiter: '/' }),
          ...(token && { 'continuation-token': token }),
        };
        const page = await this.ask({ bucket, key: '' }, { query }, 'ListBucketResult', signal);
        const isEncoded = textIn(page, 'EncodingType') === 'url';
        for (const entry of childrenOf(page, 'Contents')) {
          const text = textIn(entry, 'Key');
          const url = `s3://${bucket}/${isEncoded ? decodeURIComponent(text.replaceAll('+', ' ')) : text}`;
          if (url.startsWith(prefix))
            yield { url, size: Number(textIn(entry, 'Size')), etag: textIn(entry, 'ETag') || undefined };
        }
        if (textIn(page, 'IsTruncated') !== 'true') return;
        const next = textIn(page, 'NextContinuationToken');
        if (!next || next === token) throw new Error('the server does not say where the listing goes on');
        token = next;
      }
    } catch (error) {
      throw explained(error, `Cannot list ${prefix}`, BadInputError, signal);
    }
  }

  /** The object appears whole or not at all. A large one goes in parts, and a chunk may be reused once the next is asked for. */
  async put(url: string, body: Iterable<Uint8Array> | AsyncIterable<Uint8Array>, signal: AbortSignal): Promise<void> {
    const address = parseS3Url(url);
    const writing = <T>(request: Promise<T>): Promise<T> => this.writing(url, request, signal);
    let uploadId = '';
    const etags: string[] = [];
    const putPart = async (part: Buffer): Promise<void> => {
      const start = { method: 'POST', query: { uploads: '' } };
      uploadId ||= textIn(await this.ask(address, start, 'InitiateMultipartUploadResult', signal), 'UploadId');
      const query = { partNumber: String(etags.length + 1), uploadId };
      etags.push((await this.call(address, putting(part, query), signal)).headers.etag ?? '');
    };
    try {
      let [held, bytes]: [Buffer[], number] = [[], 0];
      for await (const chunk of body) {
        for (let at = 0; at < chunk.length; ) {
          if (bytes === partBytes(etags.length)) {
            await writing(putPart(Buffer.concat(held)));
            [held, bytes] = [[], 0];
          }
          const piece = Buffer.from(chunk.subarray(at, at + partBytes(etags.length) - bytes));
          held.push(piece);
          bytes += piece.length;
          at += piece.length;
        }
      }
      if (!uploadId) return void (await writing(this.call(address, putting(Buffer.concat(held)), signal)));
      await writing(putPart(Buffer.concat(held)));
      await writing(this.complete(address, uploadId, etags, signal));
    } catch (error) {
      // The parts of an upload that is left open are stored, unseen, for good.
      const abort = { method: 'DELETE', query: { uploadId } };
      if (uploadId) await this.call(address, abort, AbortSignal.timeout(ABORT_MILLISECONDS)).catch(() => {});
      throw error;
    }
  }

  /** Within the store, and of up to 5 GB. */
  async copy(from: string, to: string, signal: AbortSignal): Promise<void> {
    const { bucket, key } = parseS3Url(from);
    const request = { method: 'PUT', headers: { 'x-amz-copy-source': `/${bucket}/${encodeKey(key)}` } };
    await this.writing(to, this.ask(parseS3Url(to), request, 'CopyObjectResult', signal), signal);
  }

  /** It is no failure if there is no such object. */
  async delete(url: string, signal: AbortSignal): Promise<void> {
    const ignoreMissing = (error: unknown): unknown =>
      (error instanceof Refusal && error.status === 404) || Promise.reject(error);
    await this.writing(url, this.call(parseS3Url(url), { method: 'DELETE' }, signal).catch(ignoreMissing), signal);
  }

  private async complete(address: S3Address, uploadId: string, etags: string[], signal: AbortSignal): Promise<void> {
    const parts = etags.map((etag, i) => `<Part><PartNumber>${i + 1}</PartNumber><ETag>${etag}</ETag></Part>`);
    const body = Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`);
    const request = { method: 'POST', query: { uploadId }, body, headers: { 'content-type': 'application/xml' } };
    try {
      await this.ask(address, request, 'CompleteMultipartUploadResult', signal);
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'NoSuchUpload')) throw error;
      // An earlier try may have succeeded, and lost its answer. The object's ETag then ends in the number of parts.
      const { headers } = await this.call(address, { method: 'HEAD' }, signal);
      if (!headers.etag?.endsWith(`-${etags.length}"`)) throw error;
    }
  }

  private writing<T>(url: string, request: Promise<T>, signal: AbortSignal): Promise<T> {
    return request.catch((error) => Promise.reject(explained(error, `Cannot write ${url}`, StorageError, signal)));
  }

  private async call(address: S3Address, request: S3Request, signal: AbortSignal): Promise<IncomingMessage> {
    const response = await withRetries(signal, () => this.requests.send(address, request, signal));
    discard(response);
    return response;
  }

  private ask(address: S3Address, request: S3Request, root: string, signal: AbortSignal): Promise<XmlElement> {
    return withRetries(signal, async () => xmlOf(await this.requests.send(address, request, signal), root));
  }
}

function putting(body: Buffer, query?: S3Request['query']): S3Request {
  return { method: 'PUT', query, body, headers: { 'content-type': 'application/octet-stream' } };
}
