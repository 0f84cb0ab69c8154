import { LON_LAT } from '../geometry/crs/names.js';
import { BadInputError, quote, UsageError } from '../shared/errors.js';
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
  'pointx pointy',
  'xcoord ycoord',
  'x y',
  'easting northing',
].map((names) => names.split(' '));

/** The names of a column of shapes, best first. */
const SHAPE_NAMES = ['wkt', 'geometry', 'geom', 'thegeom', 'wkbgeometry', 'wkb', 'ewkt', 'geography', 'geog', 'shape'];

/** The names of a column with both coordinates in each cell. */
const PAIR_NAME = /lat.*(lon|lng)|(lon|lng).*lat|coord|^(geo)?(loc|location|position|point)(2d)?$|^(gps|geo|xy|yx)$/;

/** What a column's first values are: true for shapes, and 'pairs' for both coordinates in one cell. */
export type Sight = (column: number) => boolean | 'pairs';

export function refuseGeometryOption(name: string, { side, geometry }: ReadOptions): void {
  if (geometry) throw new UsageError(`${name} has a geometry of its own, so leave out --${side}-geometry.`);
}

export function isShapeName(name: string): boolean {
  return SHAPE_NAMES.includes(normalise(name));
}

export function isPairName(name: string): boolean {
  return PAIR_NAME.test(normalise(name)) || isShapeName(name);
}

export function crsOfColumns(columns: string[], coordinates: number[]): string | undefined {
  const [x, y = ''] = coordinates.map((column) => normalise(columns[column]));
  return /lon|lng|^west$/.test(x) && /lat|^south$/.test(y) ? LON_LAT : undefined;
}

function normalise(name: string): string {
  return name.toLowerCase().replace(/[\s_.#\u200b\ufeff-]|[([].{0,100}[)\]]\s*$/g, '');
}

/** Each set of columns that could be the geometry, best first. */
export function geometryCandidates(
  columns: string[],
  named: string[] | undefined,
  sight: Sight = () => false,
): number[][] {
  const normalised = columns.map(normalise);
  const find = (name: string): number =>
    named && columns.includes(name) ? columns.indexOf(name) : normalised.indexOf(normalise(name));
  const byName = (sets: string[][]): number[][] =>
    sets.map((names) => names.map(find)).filter((found) => !found.includes(-1));
  if (named) return byName([named]);
  const hasShapes = (column: number): boolean => sight(column) === true;
  const shapes = byName(SHAPE_NAMES.map((name) => [name]));
  const seen = columns
    .map((_, column) => [column])
    .filter(([column]) => hasShapes(column) && !shapes.flat().includes(column));
  const sure = [...shapes.filter(([column]) => hasShapes(column)), ...byName(KNOWN_NAMES), ...seen];
  const pairs = sure.length > 0 ? [] : [...columns.keys()].filter((column) => sight(column) === 'pairs');
  sure.push(...pairs.map((column) => [column]));
  // Its first rows may be empty. But "shape" is also a plain word.
  const unseen = shapes.filter(([column]) => !hasShapes(column) && !pairs.includes(column));
  return [...sure, ...unseen.filter(([column]) => sure.length === 0 || normalised[column] !== 'shape')];
}

export function listColumns(columns: string[]): string {
  return columns.slice(0, 20).map(quote).join(', ') + (columns.length > 20 ? ', ...' : '');
}

export function chooseGeometry(
  file: string,
  columns: string[],
  { side, geometry }: ReadOptions,
  sight?: Sight,
): { coordinates: number[]; warnings: string[] } {
  const flag = `--${side}-geometry`;
  const [coordinates, rival] = geometryCandidates(columns, geometry, sight);
  if (!coordinates && geometry) {
    const missing = geometry.filter((name) => geometryCandidates(columns, [name]).length === 0);
    throw new UsageError(`${file} has no column ${listColumns(missing)} for ${flag}. It has ${listColumns(columns)}.`);
  }
  if (!coordinates) {
    throw new BadInputError(
      `${file} has no geometry columns that are known by name: its header has ${listColumns(columns)}. ` +
        `Name them with ${flag}: one column of shapes, X,Y or XMIN,YMIN,XMAX,YMAX.`,
    );
  }
  if (new Set(coordinates).size < coordinates.length) throw new UsageError(`${flag} names one column twice.`);
  const names = (set: number[]): string => listColumns(set.map((column) => columns[column]));
  const alike = (a: string, b: string): boolean => (geometry?.includes(b) ? a === b : normalise(a) === normalise(b));
  const twice = coordinates.filter((column) => columns.filter((name) => alike(name, columns[column])).length > 1);
  if (twice.length > 0) {
    throw new BadInputError(`${file} has more than one column named like ${names(twice)}. Rename all but one.`);
  }
  const warning = rival && `${file}: using ${names(coordinates)} as the geometry. For ${names(rival)}, use ${flag}.`;
  return { coordinates, warnings: warning ? [warning] : [] };
}

/** The names that `given` may mean: itself if it is among them, and otherwise those that differ from it only in case. */
export function spellingsAmong(names: string[], given: string): string[] {
  if (names.includes(given)) return [given];
  return [...new Set(names.filter((name) => name.toLowerCase() === given.toLowerCase()))];
}

/** The name that `given` means, or itself if there is not just one. */
export function spellingAmong(names: string[], given: string): string {
  const alike = spellingsAmong(names, given);
  return alike.length === 1 ? alike[0] : given;
}
