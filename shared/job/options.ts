// Every option of a job, declared once. The flags, the library's types, the job's own type, the checks and the gRPC
// request all come from these tables. A new option is an entry here, and a field of the same name in the .proto.

import {
  AGGREGATES,
  BAD_ROW_POLICIES,
  DECIMAL_MARKS,
  HOWS,
  MEASURES,
  OUTPUT_GEOMETRIES,
  OUTPUTS,
  PLANS,
  PREDICATES,
  SURFACES,
  TIES,
} from './choices.js';
import {
  AGGREGATE_LIST,
  COLUMN_NAMES,
  DISTANCE,
  DISTANCES_IN_COLUMN,
  expression,
  FOLDER,
  GEOMETRY_COLUMNS,
  MAX_PART_BYTES,
  MEASURE_LIST,
  type OptionType,
  oneOf,
  SWITCH,
  someText,
  wholeNumber,
} from './option-types.js';
import { DUPLICATES, PARTITIONS, SWEEPS } from './plan.js';

export interface Option {
  // biome-ignore lint/suspicious/noExplicitAny: Each entry has types of its own.
  type: OptionType<any, any>;
  /** What a job gets if the option is not given. */
  default?: string;
  /** The heading that --help lists it under. */
  group?: string;
  help?: string;
  /** What --help says of the default, where a job does not keep it. */
  defaultHelp?: string;
  /** The start of the names of its enum's values, if that is not its own name. */
  enumPrefix?: string;
}

export type OptionTable = Record<string, Option>;

const MAX_PARTITIONS = 1_000_000;
const MAX_NEAREST = 1_000_000;

const ALGORITHM_GROUP = 'Algorithm (automatic by default; the result stays the same):';

export const JOIN_OPTIONS = {
  /** By default `intersects`. */
  predicate: {
    type: oneOf(PREDICATES),
    default: 'intersects',
    group: 'Join:',
    help: `LEFT predicate RIGHT: ${PREDICATES.join(', ')}`,
  },
  /** Shapes match if they are at most this far apart: in the units of their coordinates, or as `'5km'` on the ground. */
  distance: {
    type: DISTANCE,
    group: 'Join:',
    help: 'Match shapes at most this far apart: 0.5 in the plane, or 250m, 5km, 3mi, 100ft on the ground',
  },
  /** Each row's own distance, from a column of either side: `'radius'` in the plane, or `'radius:km'` on the ground. */
  distanceFrom: {
    type: DISTANCES_IN_COLUMN,
    group: 'Join:',
    help: "Take each row's own distance from a column: COL in the plane, or COL:m, COL:km, COL:mi, COL:ft on the ground",
  },
  nearest: {
    type: wholeNumber(MAX_NEAREST),
    group: 'Join:',
    help: "Match each left row's K nearest right rows, within --distance if given",
  },
  ties: {
    type: oneOf(TIES),
    defaultHelp: 'first',
    group: 'Join:',
    help: 'Of the rows that are as near as the Kth, keep the first or all',
  },
  exclusive: { type: SWITCH, group: 'Join:', help: 'With --nearest, pass over the rows that have an equal shape' },
  largestOverlap: {
    type: SWITCH,
    group: 'Join:',
    help: "Keep only each left row's match with the largest overlap",
  },
  /** By default the ground for longitude and latitude, and otherwise the plane. A `distance` decides it by its unit. */
  measure: {
    type: someText('text', SURFACES),
    group: 'Join:',
    help: 'ground or plane: where --nearest and --add measure. By default, the ground for longitude and latitude',
  },
  /** A further condition on a pair, as in SQL's ON. Bare names that both sides have, such as `'state,year'`, must be equal. */
  on: {
    type: expression(true),
    group: 'Join:',
    help: 'A further condition on a pair, as in SQL. COL,COL,... means that those columns are equal',
  },
  /** Only the left rows for which this is true take part, such as `"fare > 10 AND payment = 'card'"`. */
  leftWhere: { type: expression(), group: 'Join:', help: "Take only LEFT's rows that meet a condition, as in SQL" },
  rightWhere: { type: expression(), group: 'Join:', help: 'The same for RIGHT' },
  how: {
    type: oneOf(HOWS),
    defaultHelp: 'inner',
    group: 'Join:',
    help: `Which rows the result has: ${HOWS.join(', ')}`,
  },
  add: {
    type: MEASURE_LIST,
    group: 'Output:',
    help: `Add measures of each pair as columns: ${MEASURES.join(', ')}`,
  },
  distanceColumn: {
    type: someText('a name'),
    group: 'Output:',
    help: 'Add the distance as a last column with this name',
  },
  groupBy: {
    type: COLUMN_NAMES,
    group: 'Output:',
    help: 'Write a row for each group of these columns, with its count',
  },
  agg: {
    type: AGGREGATE_LIST,
    group: 'Output:',
    help: `What else to write of each group: ${AGGREGATES.map((kind) => `${kind}:COL`).join(', ')}`,
  },
  select: { type: COLUMN_NAMES, group: 'Output:', help: 'The columns to write, as COL,COL,...' },
  /** By default the left's. A group has the shape of its first row. */
  outputGeometry: {
    type: oneOf(OUTPUT_GEOMETRIES),
    group: 'Output:',
    help: `Whose shapes to write: ${OUTPUT_GEOMETRIES.join(', ')}. A group has that of its first row`,
  },
  /** By default `error`. With `skip`, a bad row has no geometry. */
  onBadRow: {
    type: oneOf(BAD_ROW_POLICIES),
    default: 'error',
    group: 'Input:',
    help: `${BAD_ROW_POLICIES.join(' or ')}: stop, or treat the row as having no geometry`,
  },
  /** Reads even the row groups and files that cannot match or pass, going by what they say of themselves. */
  readAll: {
    type: SWITCH,
    group: 'Input:',
    help: 'Skip no rows by the statistics, boxes or index of a file',
  },
  plan: {
    type: oneOf(PLANS),
    group: ALGORITHM_GROUP,
    help: 'stream one side through the other, or cut both into ranges. The options below imply ranges',
  },
  partition: { type: oneOf(PARTITIONS), group: ALGORITHM_GROUP, help: `How to cut space: ${PARTITIONS.join(', ')}` },
  partitions: {
    type: wholeNumber(MAX_PARTITIONS),
    group: ALGORITHM_GROUP,
    help: "The number of stripes, or of a grid's columns and rows",
  },
  sweep: { type: oneOf(SWEEPS), group: ALGORITHM_GROUP, help: `The axis of the sweep: ${SWEEPS.join(', ')}` },
  duplicates: {
    type: oneOf(DUPLICATES),
    group: ALGORITHM_GROUP,
    help: `How to report a pair once: ${DUPLICATES.join(', ')}`,
  },
} as const satisfies OptionTable;

/** What an input may be told where detection cannot tell. Each has a name for either side, as in `leftCrs`. */
export const INPUT_OPTIONS = {
  geometry: { type: GEOMETRY_COLUMNS, help: "LEFT's column of shapes, or its columns X,Y or XMIN,YMIN,XMAX,YMAX" },
  crs: { type: someText(), help: "LEFT's coordinate system, such as EPSG:27700" },
  layer: { type: someText(), help: "LEFT's layer, if it is a GeoPackage or a zip with several" },
  format: { type: someText(), help: "LEFT's format" },
  encoding: { type: someText(), help: "The encoding of LEFT's text, such as windows-1251" },
  decimal: { type: someText('text', DECIMAL_MARKS), help: "The decimal mark of LEFT's numbers: point or comma" },
} as const satisfies OptionTable;

/** A request also has what our clients work out for their users. */
export const REQUEST_OPTIONS = {
  ...JOIN_OPTIONS,
  /** True if joined rows must have the left's geometry, whichever columns they have. */
  withGeometry: { type: SWITCH },
  /** True if groups are to have the shapes of their key's side, provided that each has one row of it. */
  withGroupShapes: { type: SWITCH },
  /** True if the reader does not need the WKB types of that geometry before its rows, which spares a pass. */
  defersGeometryTypes: { type: SWITCH },
  /** With the output `plan`: the output that the plan is for. */
  planFor: { type: oneOf(OUTPUTS), enumPrefix: 'output' },
  /** Where the workers write the result as part files. The rest are for those. */
  outputFolder: { type: FOLDER },
  outputFormat: { type: someText() },
  unordered: { type: SWITCH },
  keepsFormulas: { type: SWITCH },
  partSize: { type: wholeNumber(MAX_PART_BYTES) },
} as const satisfies OptionTable;

/** A table's options as a user gives them. */
export type GivenOptions<Table extends OptionTable> = {
  -readonly [Name in keyof Table]?: Parameters<Table[Name]['type']['read']>[0];
};

type Values<Table extends OptionTable> = { -readonly [Name in keyof Table]: ReturnType<Table[Name]['type']['read']> };
type WithDefault<Table> = {
  [Name in keyof Table]: Table[Name] extends { default: string } ? Name : never;
}[keyof Table];

/** A table's options as a job keeps them. */
export type Settings<Table extends OptionTable> = Partial<Values<Table>> & Pick<Values<Table>, WithDefault<Table>>;

/** From `groupBy` to `group-by`. */
export function flagNameOf(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

/** From `left` and `crs` to `leftCrs`. */
export function nameForSide(side: string, name: string): string {
  return `${side}${name[0].toUpperCase()}${name.slice(1)}`;
}

/** Checks each option by itself. Messages name its flag, which starts with `flagStart`. */
export function readOptions<Table extends OptionTable>(
  table: Table,
  givenOf: (name: string, option: Option) => unknown,
  flagStart = '--',
): Settings<Table> {
  const settings = {};
  for (const [name, option] of Object.entries(table)) {
    const { type } = option;
    const given = option.default ? (givenOf(name, option) ?? option.default) : givenOf(name, option);
    if (given !== undefined)
      Object.assign(settings, { [name]: type.read(given, flagStart + flagNameOf(name)) }, type.extras?.(given));
  }
  return settings as Settings<Table>;
}
