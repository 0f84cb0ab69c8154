// Addresses, signs and sends one request to S3, and reads its XML.
import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import aws4 from 'aws4';
import type { S3Address } from '../../shared/address.js';
import { childOf, readXml, type XmlElement } from '../converted/xml.js';
import { type Headers, Refusal, type Request, send, wholeBodyOf } from './http.js';
import { roleCredentials } from './metadata-service.js';
import { Setback } from './retry.js';
import { type Credentials, isRegion, readS3Settings, type S3Settings } from './s3-settings.js';

export interface S3Request extends Request {
  query?: Record<string, string>;
}

const MAX_XML_BYTES = 1 << 24;
const PASSING_CODES = new Set(['RequestTimeout', 'InternalError', 'SlowDown', 'ServiceUnavailable']);

/** Lives as long as a job, so the next one finds credentials that have been changed. */
export class S3Requests {
  private readonly settings: S3Settings;
  private readonly credentials: () => Promise<Credentials> | Credentials | undefined;
  /** The buckets that have turned out to be in another region. */
  private readonly regions = new Map<string, string>();

  constructor(env: NodeJS.ProcessEnv) {
    this.settings = readS3Settings(env);
    const { metadataService, credentials } = this.settings;
    this.credentials = metadataService ? roleCredentials(metadataService) : () => credentials;
  }

  /** One try. It resolves only to a success, and throws a Setback or a Refusal. */
  async send(address: S3Address, request: S3Request, signal: AbortSignal): Promise<IncomingMessage> {
    const region = this.regions.get(address.bucket) ?? this.settings.region;
    const url = urlOfObject(address, region, this.settings);
    url.search = Object.entries(request.query ?? {})
      .map((pair) => pair.map(encode).join('='))
      .join('&');
    const credentials = await this.credentials();
    const headers = credentials ? sign(url, request, region, credentials) : request.headers;
    const response = await send(url, { ...request, headers }, signal);
    const status = response.statusCode as number;
    if (status < 300) return response;

    const failure = await xmlOf(response, 'Error').catch(() => undefined);
    const trueRegion = String(response.headers['x-amz-bucket-region'] ?? textIn(failure, 'Region'));
    if (status <= 400 && isRegion(trueRegion) && trueRegion !== region) {
      this.regions.set(address.bucket, trueRegion);
      throw new Setback('the server sends the request from region to region');
    }
    throw refusalOf(status, failure, !credentials);
  }
}

export function urlOfObject({ bucket, key }: S3Address, region: string, settings: S3Settings): URL {
  const { endpoint, addressingStyle } = settings;
  const base = endpoint ?? new URL(`https://s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`);
  // Amazon's certificate does not cover a bucket with a dot in its name.
  const isInHost =
    addressingStyle === 'virtual' || (addressingStyle !== 'path' && !endpoint && /^[a-z\d-]+$/.test(bucket));
  const root = base.pathname.replace(/\/$/, '');
  return new URL(
    `${base.protocol}//${isInHost ? `${bucket}.${base.host}${root}` : `${base.host}${root}/${bucket}`}/${encodeKey(key)}`,
  );
}

export const encodeKey = (key: string): string => key.split('/').map(encode).join('/');

function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

function sign(
  url: URL,
  { method = 'GET', headers, body }: S3Request,
  region: string,
  credentials: Credentials,
): Headers {
  // TLS guards the body, which then need not be hashed.
  const unsigned = body && url.protocol === 'https:' && { 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' };
  const path = url.pathname + url.search;
  const request = { service: 's3', region, method, host: url.host, path, body, headers: { ...headers, ...unsigned } };
  return aws4.sign(request, credentials).headers as Headers;
}

/** The root of an answer, which must have this name. A long request may fail after its status has said 200. */
export async function xmlOf(response: IncomingMessage, name: string): Promise<XmlElement> {
  const text = await wholeBodyOf(response, MAX_XML_BYTES);
  let root = undefined as XmlElement | undefined;
  const keep = (element: XmlElement): void => {
    root = element;
  };
  await readXml(Readable.from([text]), { Error: keep, [name]: keep }).catch(() => {});
  if (root?.name === name) return root;
  throw root
    ? refusalOf(response.statusCode as number, root, false)
    : new Error('the server does not answer as S3 does');
}

export const textIn = (element: XmlElement | undefined, name: string): string => childOf(element, name)?.text ?? '';

function refusalOf(status: number, failure: XmlElement | undefined, isAnonymous: boolean): Error {
  const code = /^[a-z\d]{1,60}$/i.exec(textIn(failure, 'Code'))?.[0] ?? '';
  const refusal = new Refusal(status, code, adviceOn(status, code, isAnonymous));
  return PASSING_CODES.has(code) ? new Setback(refusal.message) : refusal;
}

function adviceOn(status: number, code: string, isAnonymous: boolean): string {
  if (status === 404) return code === 'NoSuchBucket' ? "Check the bucket's name." : 'Check the key.';
  if (code === 'RequestTimeTooSkewed') return "Set this machine's clock.";
  if (status !== 403 && status !== 401 && !/Token/.test(code)) return 'Check the URL and the AWS settings.';
  return isAnonymous
    ? 'No AWS credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.'
    : 'Check the AWS credentials, and what they may do.';
}
