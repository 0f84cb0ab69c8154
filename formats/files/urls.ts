// Which URLs a worker may fetch, and requests that stay among those.
import type { IncomingMessage } from 'node:http';
import { isS3Url, nameOfUrl } from '../../shared/address.js';
import { UsageError } from '../../shared/errors.js';
import { discard, type Headers, Refusal, send } from '../remote/http.js';
import type { Get } from '../remote/remote-file.js';
import type { Files } from './files.js';

const MAX_REDIRECTS = 10;

/** A prefix ends where a name in the path does, so `/data` does not allow `/database`. */
export function isAllowed(address: string, allowed: Files['allowedUrls']): boolean {
  if (!isS3Url(address) && !/^https?:/i.test(address)) return false;
  if (allowed === 'any') return true;
  const isUnder = (path: string, prefix: string): boolean => `${path}/`.startsWith(prefix.replace(/\/?$/, '/'));
  if (isS3Url(address)) return allowed.some((prefix) => isUnder(address, prefix));
  const url = new URL(address);
  // A server may decode these, and then find a way up that the URL does not show.
  if (/(\.|%2e|%252e){2}(%2f|%5c|%25|;)|(%2f|%5c|%252f)(\.|%2e|%252e){2}|%252e/i.test(url.pathname)) return false;
  return allowed.some((prefix) => {
    const { origin, pathname } = isS3Url(prefix) ? { origin: '', pathname: '' } : new URL(prefix);
    return url.origin === origin && isUnder(url.pathname, pathname);
  });
}

export function notAllowed(what: string): UsageError {
  return new UsageError(`The workers may not fetch ${what}. A URL must be under one of their --allow-url prefixes.`);
}

/** Gets a URL. It remembers where that led, which saves each later range a round trip. */
export function httpGet(address: string, allowed: Files['allowedUrls']): Get {
  const first = new URL(address);
  let known = first;
  const follow = async (from: URL, headers: Headers, signal: AbortSignal): Promise<IncomingMessage> => {
    for (let url = from, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (isS3Url(url.href) || !isAllowed(url.href, allowed))
        throw notAllowed(
          nameOfUrl(address) + (url === first ? '' : `, which leads to ${nameOfUrl(url.href.replace(/[?#].*/s, ''))}`),
        );
      // The ranges of a compressed response would be those of the compressed bytes.
      const response = await send(url, { headers: { ...headers, 'accept-encoding': 'identity' } }, signal);
      const {
        statusCode = 0,
        headers: { location },
      } = response;
      if (statusCode === 200 || (statusCode === 206 && headers.range)) {
        known = url;
        return response;
      }
      discard(response);
      if (statusCode < 300 || statusCode >= 400 || !location) throw new Refusal(statusCode);
      url = new URL(location, url);
    }
    throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
  };
  return async (headers, signal) => {
    const from = known;
    // The place that a redirect names often has a signature that expires.
    return follow(from, headers, signal).catch((error) =>
      from !== first && error instanceof Refusal ? follow(first, headers, signal) : Promise.reject(error),
    );
  };
}
