// One try at an HTTP request. What may pass is thrown as a Setback.
import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { messageOf, SweepjoinError } from '../../shared/errors.js';
import { Setback } from './retry.js';

export type Headers = Record<string, string>;

export interface Request {
  method?: string;
  headers?: Headers;
  body?: Buffer;
}

/** An answer that another try would not change. */
export class Refusal extends Error {
  readonly status: number;
  /** S3's name for the cause. No more of an answer is kept, since it may repeat the credentials. */
  readonly code: string;
  readonly advice: string;

  constructor(status: number, code = '', advice = 'Check the URL.') {
    super(`the server answers ${status}${code && ` (${code})`}`);
    this.status = status;
    this.code = code;
    this.advice = advice;
  }
}

/** A server may answer 403 so as not to tell whether it has a file. */
export const isAbsence = (error: unknown): boolean =>
  error instanceof Refusal && (error.status === 404 || error.status === 403);

const SILENT_MILLISECONDS = 60_000;
const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504]);
const PASSING_CODES = new Set(['ECONNRESET', 'ECONNABORTED', 'EPIPE', 'ETIMEDOUT', 'EAI_AGAIN']);

/** The timeout closes idle connections before a server is likely to. */
const POOL = { keepAlive: true, maxSockets: 64, timeout: 4000 };
const agents = { http: new http.Agent(POOL), https: new https.Agent(POOL) };

/** A server that has answered before and now refuses is restarting. Any other is most likely a wrong address. */
const answeredOrigins = new Set<string>();

/** The caller must read the response with `bodyOf`, or `discard` it. */
export async function send(
  url: URL,
  { method, headers, body }: Request,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const isSecure = url.protocol === 'https:';
  const request = (isSecure ? https : http).request(url, {
    method,
    signal,
    timeout: SILENT_MILLISECONDS,
    agent: isSecure ? agents.https : agents.http,
    headers: { 'user-agent': 'sweepjoin', ...headers },
  });
  let response: IncomingMessage | undefined;
  request.on('timeout', () => (response ?? request).destroy(new Setback('the server was silent for a minute')));
  // Once there is a response, it is the one that reports a failure.
  request.on('error', () => {}).end(body);
  try {
    [response] = (await once(request, 'response')) as [IncomingMessage];
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    // Node's error for a host with several addresses has no message.
    const cause = messageOf(error) || `connect ${code}`;
    if (PASSING_CODES.has(code) || (code === 'ECONNREFUSED' && answeredOrigins.has(url.origin)))
      throw new Setback(cause);
    throw error instanceof Setback ? error : new Error(cause);
  }
  answeredOrigins.add(url.origin);
  if (!PASSING_STATUSES.has(response.statusCode as number)) return response;
  discard(response);
  throw new Setback(`the server answers ${response.statusCode}`, pauseAskedFor(response));
}

/** Retry-After is a number of seconds, or a date by the server's own clock. */
function pauseAskedFor({ headers }: IncomingMessage): number {
  const asked = headers['retry-after'] ?? '';
  if (/^\d+$/.test(asked)) return Number(asked) * 1000;
  return Math.max(0, Date.parse(asked) - (Date.parse(headers.date ?? '') || Date.now())) || 0;
}

export async function* bodyOf(response: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (error) {
    throw error instanceof Setback ? error : new Setback('the connection was cut');
  }
}

/** A body that has all arrived is read, so that its connection serves the next request. */
export function discard(response: IncomingMessage): void {
  response.on('error', () => {});
  if (response.complete || Number(response.headers['content-length']) < 1 << 12) response.resume();
  else response.destroy();
}

/** A body that is known to be short. */
export async function wholeBodyOf(response: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of bodyOf(response)) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw new Error("the server's answer is far too long");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A failed request as the user is told of it. A failure of this machine's disk is left for the caller to explain. */
export function explained(
  error: unknown,
  what: string,
  Failure: new (message: string) => SweepjoinError,
  signal: AbortSignal,
): unknown {
  if (signal.aborted) return signal.reason;
  if (error instanceof SweepjoinError || (error as NodeJS.ErrnoException).syscall) return error;
  if (!(error instanceof Refusal)) return new Failure(`${what}: ${messageOf(error)}. Check the URL, and try again.`);
  return Object.assign(new Failure(`${what}: ${error.message}. ${error.advice}`), { cause: error });
}

/** The codings that a body has, in the order in which they are undone. */
export function codingsOf({ headers }: IncomingMessage): string[] {
  const codings = headers['content-encoding']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  return codings.filter((coding) => coding !== 'identity').reverse();
}
