// A prefix in an object store is read as a folder on a disk is, and a glob as one there.
import picomatch from 'picomatch';
import { parseS3Url } from '../../shared/address.js';
import type { S3, S3Object } from '../remote/s3.js';
import type { Files } from './files.js';
import { checkGlob, chooseInFolder, chooseOfMatches, FOLDER_GLOB, isGlob } from './list-files.js';
import { isAllowed } from './urls.js';

export interface Listing {
  /** The URLs of the input's files, in the order of their rows. */
  urls: string[];
  /** All that was listed, which includes their companions. */
  objects: Map<string, S3Object>;
}

/** Undefined if nothing lies under the URL, and it is no glob. */
export async function listObjects(
  s3: S3,
  url: string,
  allowed: Files['allowedUrls'],
  signal: AbortSignal,
): Promise<Listing | undefined> {
  const objects = new Map<string, S3Object>();
  const sizeOf = async (own: string): Promise<number | undefined> => objects.get(own)?.size;
  const namesUnder = async (folder: string, start = '', isShallow = false): Promise<string[]> => {
    for await (const object of s3.list(folder + start, signal, { isShallow }))
      if (isAllowed(object.url, allowed)) objects.set(object.url, object);
    // A console makes an object whose key ends in a slash, to stand for a folder.
    return [...objects.keys()].filter((own) => !own.endsWith('/')).map((own) => own.slice(folder.length));
  };

  const folder = url.replace(/\/?$/, '/');
  const inFolder = await namesUnder(folder);
  if (objects.size > 0) {
    const pathOf = (file: string): string => folder + file;
    const isShown = picomatch(FOLDER_GLOB.pattern, { ignore: FOLDER_GLOB.ignore });
    const shown = inFolder.filter((file) => isShown(file));
    return { urls: await chooseInFolder(shown, url, { pathOf, nameOf: pathOf, sizeOf }), objects };
  }
  const { key } = parseS3Url(url);
  if (!isGlob(key)) return undefined;
  if (allowed !== 'any') checkGlob(key);
  const fixed = url.slice(0, url.search(/[*?[{\\]|[!+@]?\(/));
  const base = fixed.slice(0, fixed.lastIndexOf('/') + 1);
  const glob = url.slice(base.length);
  // What follows a dot is left out of the prefix, so that the listing has a Shapefile's companions.
  const names = await namesUnder(base, fixed.slice(base.length).split('.')[0], !/\/|\*\*/.test(glob));
  const isMatch = picomatch(glob, { nonegate: true });
  const matches = names.filter((name) => isMatch(name)).map((name) => base + name);
  return { urls: await chooseOfMatches(matches, url, sizeOf), objects };
}
