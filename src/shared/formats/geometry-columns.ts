import { BadInputError, quote, UsageError } from '../errors.js';
import type { ReadOptions } from './reader.js';

/** The names that mark coordinates, best first, in the order of a box or of a point. */
const KNOWN_NAMES = [
  'xmin ymin xmax ymax',
  'minx miny maxx maxy',
  'minlon minlat maxlon maxlat',
  'lonmin latmin lonmax latmax',
  'west south east north',
  'left bottom right top',
  'lon lat',
  'lng lat',
  'long lat',
  'longitude latitude',
  'decimallongitude decimallatitude',
  'x y',
  'easting northing',
].map((names) => names.split(' '));

function normalise(name: string): string {
  return name.toLowerCase().replace(/[\s_.-]/g, '');
}

/** Each set of columns that could be the geometry, best first. */
export function geometryCandidates(columns: string[], named: string[] | undefined): number[][] {
  const normalised = columns.map(normalise);
  const find = (name: string): number =>
    named && columns.includes(name) ? columns.indexOf(name) : normalised.indexOf(normalise(name));
  return (named ? [named] : KNOWN_NAMES).map((names) => names.map(find)).filter((found) => !found.includes(-1));
}

export function listColumns(columns: string[]): string {
  return columns.slice(0, 20).map(quote).join(', ') + (columns.length > 20 ? ', ...' : '');
}

export function chooseGeometry(
  file: string,
  columns: string[],
  { side, geometry }: ReadOptions,
): { coordinates: number[]; warnings: string[] } {
  const flag = `--${side}-geometry`;
  const [coordinates, rival] = geometryCandidates(columns, geometry);
  if (!coordinates && geometry) {
    const missing = geometry.filter((name) => geometryCandidates(columns, [name]).length === 0);
    throw new UsageError(`${file} has no column ${listColumns(missing)} for ${flag}. It has ${listColumns(columns)}.`);
  }
  if (!coordinates) {
    throw new BadInputError(
      `${file} has no geometry columns that are known by name: its header has ${listColumns(columns)}. ` +
        `Name them with ${flag} X,Y or ${flag} XMIN,YMIN,XMAX,YMAX.`,
    );
  }
  if (new Set(coordinates).size < coordinates.length) throw new UsageError(`${flag} names one column twice.`);
  const names = (set: number[]): string => listColumns(set.map((column) => columns[column]));
  const alike = (a: string, b: string): boolean => (geometry ? a === b : normalise(a) === normalise(b));
  const twice = coordinates.filter((column) => columns.filter((name) => alike(name, columns[column])).length > 1);
  if (twice.length > 0) {
    throw new BadInputError(`${file} has more than one column named like ${names(twice)}. Rename all but one.`);
  }
  const warning = rival && `${file}: using ${names(coordinates)} as the geometry. For ${names(rival)}, use ${flag}.`;
  return { coordinates, warnings: warning ? [warning] : [] };
}
