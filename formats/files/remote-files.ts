import type { IncomingMessage } from 'node:http';
import { isS3Url, nameOfUrl, parseS3Url } from '../../shared/address.js';
import { BadInputError } from '../../shared/errors.js';
import type { FileVersion, NamedFile } from '../../shared/job/layer.js';
import { checkSameVersion } from '../../shared/job/versions.js';
import { mapAtOnce, untilAborted } from '../../shared/runtime/concurrency.js';
import { downloadRanges, saveBody } from '../remote/download.js';
import { codingsOf, discard, explained, isAbsence, Refusal } from '../remote/http.js';
import { lend } from '../remote/lend.js';
import { RangeCache } from '../remote/range-cache.js';
import { type Get, isStrong, placeOf, quoteEtag, type RemoteFile } from '../remote/remote-file.js';
import { withRetries } from '../remote/retry.js';
import { S3 } from '../remote/s3.js';
import { findCompanions } from '../sources/companions.js';
import type { Copies } from '../sources/copies.js';
import type { Located } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';
import type { Files } from './files.js';
import { isGlob } from './list-files.js';
import { listObjects } from './list-objects.js';
import { httpGet, isAllowed, notAllowed } from './urls.js';

/** A file up to this size is fetched whole unless its validator is strong, since a checksum is then the surer test. */
const WHOLE_BYTES = 1 << 22;

const FILES_AT_ONCE = 32;

/** How servers refuse a range, among others that of an empty file. */
const RANGE_REFUSALS = [400, 416, 501];

/** The URLs of one job, on one worker. */
export class RemoteFiles {
  fetchedBytes = 0;
  private readonly files: Files;
  private readonly copies: Copies;
  private readonly cacheBytes: number;
  private readonly signal: AbortSignal;
  private readonly gets = new Map<string, Get>();
  private readonly byRanges = new Map<string, RemoteFile>();
  /** Of the URLs that this worker has fetched in one piece. */
  private readonly savedVersions = new Map<string, FileVersion>();
  private store?: S3;
  private cache?: RangeCache;

  constructor(files: Files, copies: Copies, cacheBytes: number, signal: AbortSignal) {
    this.files = files;
    this.copies = copies;
    this.cacheBytes = cacheBytes;
    this.signal = signal;
  }

  /** The files that a URL stands for, with the versions that they have now. */
  async list(url: string, signal: AbortSignal): Promise<NamedFile[]> {
    const pin = (own: string): Promise<FileVersion> => this.pin(own, signal);
    try {
      if (!isS3Url(url)) return [await this.named(url, pin)];
      if (!isAllowed(url, this.files.allowedUrls)) throw notAllowed(url);
      let absence: unknown;
      try {
        if (/[^/]$/.test(parseS3Url(url).key)) return [await this.named(url, pin)];
      } catch (error) {
        if (!isAbsence(error)) throw error;
        absence = error;
      }
      return await this.listPrefix(url, absence, signal);
    } catch (error) {
      throw explained(error, `Cannot fetch ${nameOfUrl(url)}`, BadInputError, signal);
    }
  }

  /** Lets `use` read by ranges what has a validator. The `expected` bytes are fetched first. */
  async lend<T>(
    named: NamedFile,
    expected: ByteRange[],
    signal: AbortSignal,
    use: (located: Located) => Promise<T>,
  ): Promise<T> {
    const [files, paths]: [Record<string, RemoteFile>, Record<string, string>] = [{}, {}];
    for (const [role, url] of Object.entries({ '': named.file, ...named.companions })) {
      const version = named.versions?.[role] as FileVersion;
      if (version.validator) files[role] = this.fileAt(url, version);
      else paths[role] = await untilAborted(this.copyOf(url, version), signal);
    }
    this.cache ??= new RangeCache(this.cacheBytes, this.signal);
    return lend(this.cache, files, expected, signal, (bytes) => {
      const { '': content, ...companions } = { ...paths, ...bytes };
      return use({ content, companions });
    });
  }

  /** The path of a whole copy of this version. */
  async copyOf(url: string, version: FileVersion): Promise<string> {
    if (version.validator) {
      const file = this.fileAt(url, version);
      return this.copies.of(url, (path, signal) => downloadRanges(file, path, signal));
    }
    const path = await this.save(url);
    checkSameVersion(nameOfUrl(url), version, this.savedVersions.get(url) as FileVersion);
    return path;
  }

  private get s3(): S3 {
    this.store ??= new S3();
    return this.store;
  }

  /** `absence` is the answer for the URL as that of one object, which is the error to give if it is no prefix either. */
  private async listPrefix(url: string, absence: unknown, signal: AbortSignal): Promise<NamedFile[]> {
    const { allowedUrls, worker } = this.files;
    const listing = await listObjects(this.s3, url, allowedUrls, signal).catch((error) =>
      Promise.reject(absence && isAbsence(error.cause) && !isGlob(url) ? absence : error),
    );
    if (!listing) throw absence ?? new BadInputError(`There is nothing under ${url}. Check the prefix.`);
    const pin = async (own: string): Promise<FileVersion> => {
      const object = listing.objects.get(own);
      if (!object) throw new Refusal(404);
      return object.etag ? { size: object.size, validator: quoteEtag(object.etag), worker } : this.pin(own, signal);
    };
    return mapAtOnce(listing.urls, FILES_AT_ONCE, signal, (own) => this.named(own, pin));
  }

  private async named(url: string, pin: (url: string) => Promise<FileVersion>): Promise<NamedFile> {
    const versions: Record<string, FileVersion> = { '': await pin(url) };
    const found = new Map<string, FileVersion>();
    const find = async (path: string): Promise<string | undefined> => {
      const own = isS3Url(url) ? path : Object.assign(new URL(url), { pathname: path }).href;
      // A GeoPackage that is allowed by its own name seldom has a log beside it.
      if (own.endsWith('-wal') && !isAllowed(own, this.files.allowedUrls)) return undefined;
      const version = await pin(own).catch((error) =>
        isAbsence(error)
          ? undefined
          : Promise.reject(explained(error, `Cannot fetch ${nameOfUrl(own)}`, BadInputError, this.signal)),
      );
      return version && found.set(own, version) && own;
    };
    const path = isS3Url(url) ? url : new URL(url).pathname;
    // A web server may answer any path, so it is asked only for what a file cannot do without.
    const companions = isS3Url(url) || /\.shp$/i.test(path) ? await findCompanions(path, find) : {};
    for (const [role, own] of Object.entries(companions)) versions[role] = found.get(own) as FileVersion;
    return { file: url, name: nameOfUrl(url), companions, versions };
  }

  /** It asks for one byte, since a URL that is signed for GET refuses HEAD. */
  private async pin(url: string, signal: AbortSignal): Promise<FileVersion> {
    const response = await withRetries(signal, () => this.getOf(url)({ range: 'bytes=0-0' }, signal)).catch((error) =>
      error instanceof Refusal && RANGE_REFUSALS.includes(error.status) ? undefined : Promise.reject(error),
    );
    const isWhole = response?.statusCode === 200;
    const version = response && !isWhole ? versionForRanges(response, isS3Url(url)) : undefined;
    if (response && !isWhole) discard(response);
    if (version) return { ...version, worker: this.files.worker };
    await this.save(url, isWhole ? response : undefined);
    return this.savedVersions.get(url) as FileVersion;
  }

  /** Fetches a URL in one piece, once. `begun` is a response that has it all. */
  private async save(url: string, begun?: IncomingMessage): Promise<string> {
    const unread = begun ? [begun] : [];
    const write = async (path: string, signal: AbortSignal): Promise<void> => {
      const version = await withRetries(signal, async () =>
        saveBody(unread.pop() ?? (await this.getOf(url)({}, signal)), path, this.count, signal),
      ).catch((error) => Promise.reject(explained(error, `Cannot fetch ${nameOfUrl(url)}`, BadInputError, signal)));
      this.savedVersions.set(url, { ...version, worker: this.files.worker });
    };
    return this.copies.of(`whole ${url}`, write).finally(() => unread.forEach(discard));
  }

  private fileAt(url: string, version: FileVersion): RemoteFile {
    const name = nameOfUrl(url);
    const file = this.byRanges.get(url) ?? {
      name,
      version,
      get: this.getOf(url),
      worker: this.files.worker,
      onFetched: this.count,
    };
    this.byRanges.set(url, file);
    checkSameVersion(name, file.version, version);
    return file;
  }

  private getOf(url: string): Get {
    const { allowedUrls } = this.files;
    if (!isAllowed(url, allowedUrls)) throw notAllowed(nameOfUrl(url));
    if (isS3Url(url)) return (headers, signal) => this.s3.get(url, headers, signal);
    const get = this.gets.get(url) ?? httpGet(url, allowedUrls);
    this.gets.set(url, get);
    return get;
  }

  private readonly count = (bytes: number): void => {
    this.fetchedBytes += bytes;
  };
}

/** From the answer to a range. Undefined if a change between two ranges could go unseen. */
function versionForRanges(response: IncomingMessage, isInS3: boolean): FileVersion | undefined {
  const { etag, 'last-modified': time = '', date = '' } = response.headers;
  const { size } = placeOf(response);
  // A time counts in seconds, so a file could change again within the present one and keep it.
  const validator = etag ? quoteEtag(etag) : Date.parse(time) < Date.parse(date) ? time : undefined;
  // S3 encodes nothing, and only repeats the Content-Encoding that an object was stored with.
  if (!validator || !(size > 0) || (!isInS3 && codingsOf(response).length > 0)) return undefined;
  return isStrong(validator) || size > WHOLE_BYTES ? { size, validator } : undefined;
}
