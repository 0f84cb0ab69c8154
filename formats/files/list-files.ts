import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { BadInputError, quote, UsageError } from '../../shared/errors.js';
import { formatOfName, withoutSideFiles } from '../formats.js';
import { refuseUnreadMembers } from '../refusals.js';
import { isCompanion } from '../sources/companions.js';
import { isLock, isReadmeOrLicence, isSurelyNotes } from '../sources/not-data.js';

const MAX_WILDCARDS = 6;

export const isGlob = (path: string): boolean => /[*?[{]/.test(path);

/** Spark and its kin keep their bookkeeping under names that start with _ or a dot. */
export const FOLDER_GLOB = { pattern: '**', ignore: ['**/_*', '**/_*/**'] };

/** A place that files are listed in. */
export interface Folder {
  /** From a name in it to the path of that file, and to its name in messages. */
  pathOf(file: string): string;
  nameOf(file: string): string;
  sizeOf(path: string): Promise<number | undefined>;
}

/**
 * The files that a path stands for: itself, those in its folder, or those that match it as a glob.
 * They are sorted by name, which fixes the numbers of their rows. `name` is the path in messages.
 */
export async function listFiles(path: string, name: string, base = '.'): Promise<string[]> {
  const found = await stat(resolve(base, path)).catch(() => undefined);
  if (found ? !found.isDirectory() : !isGlob(path)) return [path];

  const { glob } = await import('tinyglobby');
  const sizeOf: Folder['sizeOf'] = async (file) => (await stat(resolve(base, file)).catch(() => undefined))?.size;
  if (!found) {
    const matches = await glob(path, { cwd: base, expandDirectories: false, absolute: path.startsWith('/') });
    return chooseOfMatches(matches, name, sizeOf);
  }
  const inFolder = await glob(FOLDER_GLOB.pattern, { cwd: resolve(base, path), ignore: FOLDER_GLOB.ignore });
  return chooseInFolder(inFolder, name, {
    pathOf: (file) => join(path, file),
    nameOf: (file) => join(name, file),
    sizeOf,
  });
}

export async function chooseOfMatches(matches: string[], name: string, sizeOf: Folder['sizeOf']): Promise<string[]> {
  if (matches.length === 0) throw new BadInputError(`No file matches ${name}. Check the path.`);
  const own = matches.filter((file) => !isCompanion(file));
  return withoutEmpty((own.length > 0 ? own : matches).toSorted(), sizeOf);
}

export async function chooseInFolder(
  inFolder: string[],
  name: string,
  { pathOf, nameOf, sizeOf }: Folder,
): Promise<string[]> {
  const notes = inFolder.filter((file) => formatOfName(file) && isSurelyNotes(file));
  const known = inFolder.filter((file) => (formatOfName(file) && !isSurelyNotes(file)) || /\.zip$/i.test(file));
  const plain = withoutSideFiles(known).filter(formatOfName);
  // Beside other data, a zip is most often the archive that that came from.
  const data = plain.length > 0 ? plain : known.filter((file) => /\.zip$/i.test(file));
  if (data.length === 0) refuseUnreadMembers(name, inFolder.map(nameOf), false);
  if (data.length + notes.length === 0)
    throw new BadInputError(`The folder ${name} has no file with the extension of a known format. Use a glob.`);
  const taken = new Set(plain);
  // These are listed only so that the user is told that they are passed over.
  const aside = inFolder.filter((file) =>
    formatOfName(file) ? !isSurelyNotes(file) && !taken.has(file) && !isLock(file) : isReadmeOrLicence(file),
  );
  const filled = await withoutEmpty([...data, ...notes].map(pathOf), sizeOf);
  return [...filled, ...(data.length > 0 ? aside : []).map(pathOf)].sort();
}

/** Spark and its kin leave files of no bytes for partitions with no rows. */
async function withoutEmpty(files: string[], sizeOf: Folder['sizeOf']): Promise<string[]> {
  const sizes = await Promise.all(files.map(sizeOf));
  return sizes.every((size) => size === 0) ? files : files.filter((_, i) => sizes[i] !== 0);
}

/** Matching takes time that grows as a power of a glob's wildcards, and holds up the worker's heartbeats. */
export function checkGlob(glob: string): void {
  const tooMany = (text: string, wildcard: RegExp): boolean => (text.match(wildcard)?.length ?? 0) > MAX_WILDCARDS;
  const repeatsGroup = /[*+]\(|[)}]\+/.test(glob);
  if (repeatsGroup || tooMany(glob, /\*\*/g) || glob.split('/').some((part) => tooMany(part, /\*+|[{(]|\]\+/g))) {
    throw new UsageError(
      `A glob on a cluster may have ${MAX_WILDCARDS} wildcards in a name, and no group that repeats. Simplify ${quote(glob)}, or put \\ before a + or a bracket that is part of a name.`,
    );
  }
}
