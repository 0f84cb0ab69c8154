import { quote, UsageError } from './errors.js';

/** The host of an IPv6 address keeps its brackets. */
export function parseAddress(address: string, option: string): { host: string; port: number } {
  const [, host, port] = /^(\[.+\]|[\w.-]+):(\d{1,5})$/.exec(address) ?? [];
  if (host && Number(port) <= 65_535 && (host[0] !== '[' || isIpv6(host.slice(1, -1))))
    return { host, port: Number(port) };
  // Without brackets, the last group of an IPv6 address could not be told from a port.
  const hint = /:.*:/.test(address) && !address.includes('/') ? ' With IPv6, that is as in [::1]:7400.' : '';
  throw new UsageError(`${option} takes HOST:PORT, not ${quote(address)}.${hint}`);
}

function isIpv6(host: string): boolean {
  return /^[\da-f:.]+$/i.test(host) && URL.canParse(`http://[${host}]`);
}

/** Puts brackets round a bare IPv6 address, and leaves all else as it is. */
export function bracketed(host: string): string {
  return isIpv6(host) ? `[${host}]` : host;
}

/** Tells whether a server at this address listens on every interface, so that the address leads nowhere. */
export function isWildcard(address: string): boolean {
  return /^(0\.0\.0\.0|\[[0:]+\]):\d+$/.test(address);
}

/** Where others reach a server. `advertise` is HOST or HOST:PORT, and the port is by default the one that it listens on. */
export function advertisedAddress(listening: string, advertise: string | undefined): string {
  const { host, port } = parseAddress(listening, '--listen');
  if (advertise === undefined) {
    if (!isWildcard(listening)) return listening;
    throw new UsageError(`Others cannot reach a worker at ${host}. Give its own name or address with --advertise.`);
  }
  const given = bracketed(advertise);
  const address = /:\d+$/.test(given) ? given : `${given}:${port}`;
  parseAddress(address, '--advertise');
  return address;
}

/** A list, or its items with commas between them. */
export function parseAddresses(addresses: string | string[], option: string): string[] {
  const list = String(addresses)
    .split(',')
    .map((address) => address.trim());
  for (const address of list) parseAddress(address, option);
  return list;
}

/** A URL for messages: without its password, and without its query, which may hold a signature. */
export function nameOfUrl(address: string): string {
  if (isS3Url(address)) return address;
  const { protocol, host, pathname } = new URL(address);
  return `${protocol}//${host}${pathname}`;
}

export function checkUrl(address: string, option: string): string {
  if (isS3Url(address) ? parseS3Url(address) : /^https?:\/\//i.test(address) && URL.canParse(address)) return address;
  throw new UsageError(`${option} is no http:// or https:// URL, and no s3:// URL.`);
}

export interface S3Address {
  bucket: string;
  key: string;
}

export const isS3Url = (address: string): boolean => address.startsWith('s3://');

/** As in Amazon's own tools, the key is taken as it is: `%20` and `?` have no meaning of their own. */
export function parseS3Url(address: string): S3Address {
  const [, bucket, key = ''] = /^s3:\/\/([a-z\d][\w.-]*)(?:\/(.*))?$/is.exec(address) ?? [];
  // The address is not quoted, since it may have a password before the bucket.
  if (!bucket)
    throw new UsageError('An s3:// URL has the form s3://BUCKET/KEY, with no wildcard or password in BUCKET.');
  // Servers and proxies differ in whether these lead to another key.
  if (/(^|[/\\])\.\.?([/\\]|$)/.test(key))
    throw new UsageError(`A key may not have . or .. as a name, as ${quote(address)} has.`);
  return { bucket, key };
}
