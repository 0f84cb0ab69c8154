import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { BadInputError } from '../errors.js';
import { isCompanion } from './companions.js';
import { formatOfName } from './formats.js';

/**
 * The files that a path stands for: itself, those in its folder, or those that match it as a glob.
 * They are sorted by name, which fixes the numbers of their rows. `name` is the path in messages.
 */
export async function listFiles(path: string, name: string, base = '.'): Promise<string[]> {
  const found = await stat(resolve(base, path)).catch(() => undefined);
  if (found ? !found.isDirectory() : !/[*?[{]/.test(path)) return [path];

  const { glob } = await import('tinyglobby');
  if (!found) {
    const matches = await glob(path, { cwd: base, expandDirectories: false, absolute: path.startsWith('/') });
    if (matches.length === 0) throw new BadInputError(`No file matches ${name}. Check the path.`);
    return matches.filter((file) => !isCompanion(file) || matches.every(isCompanion)).sort();
  }
  // Spark and its kin keep their bookkeeping under names that start with _ or a dot.
  const inFolder = await glob('**', { cwd: resolve(base, path), ignore: ['**/_*', '**/_*/**'] });
  const data = inFolder.filter((file) => formatOfName(file));
  if (data.length === 0) {
    throw new BadInputError(`The folder ${name} has no file with the extension of a known format. Use a glob.`);
  }
  return data.sort().map((file) => join(path, file));
}
