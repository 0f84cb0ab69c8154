import { quote, UsageError } from './errors.js';

export function parseAddress(address: string, option: string): { host: string; port: number } {
  const match = /^(\[[\da-f:.]+\]|[\w.-]+):(\d{1,5})$/i.exec(address);
  if (!match || Number(match[2]) > 65_535) throw new UsageError(`${option} takes HOST:PORT, not ${quote(address)}.`);
  return { host: match[1], port: Number(match[2]) };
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
  const { protocol, host, pathname } = new URL(address);
  return `${protocol}//${host}${pathname}`;
}

export function checkUrl(address: string, option: string): string {
  if (/^https?:\/\//i.test(address) && URL.canParse(address)) return address;
  throw new UsageError(`${option} is no http:// or https:// URL.`);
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
