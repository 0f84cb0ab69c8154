// The kinds of value that options take, each with its check.
import { isS3Url, parseS3Url } from '../address.js';
import { quote, UsageError } from '../errors.js';
import { parseExpressions } from '../expression/parse.js';
import { AGGREGATES, type Aggregate, MEASURES, type Measure } from './choices.js';

/** `Given` is what a user may say, and `Value` is what a job keeps of it. */
export interface OptionType<Given, Value> {
  /** How the command line parses it. */
  flag: 'string' | 'number' | 'boolean';
  /** All that it takes, if there is a list. */
  words?: readonly string[];
  /** Set if the .proto has it as an enum. */
  isEnum?: boolean;
  /** Throws a UsageError that names the flag. A caller's types prove nothing, so it trusts none. */
  read(given: Given, flag: string): Value;
  /** The further properties that a job gets from it. */
  extras?(given: Given): object;
  /** The way back from a job to what a user may say, where the two differ. */
  write?(value: Value, spec: { ground?: boolean }): Given;
}

const METRES: Record<string, number> = { m: 1, km: 1000, mi: 1609.344, ft: 0.3048 };

export function checkChoice(value: string | undefined, option: string, allowed: readonly string[]): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new UsageError(`${option} takes one of ${allowed.join(', ')}, not ${quote(String(value))}.`);
}

export function checkWholeNumber<T extends number | undefined>(value: T, option: string, max: number): T {
  if (value === undefined || (Number.isInteger(value) && value >= 1 && value <= max)) return value;
  throw new UsageError(`${option} takes a whole number from 1 to ${max}.`);
}

export const SWITCH: OptionType<boolean, boolean> = { flag: 'boolean', read: Boolean };

export function oneOf<Word extends string>(words: readonly Word[]): OptionType<Word, Word> {
  return {
    flag: 'string',
    words,
    isEnum: true,
    read(given, flag) {
      checkChoice(given, flag, words);
      return given;
    },
  };
}

export function wholeNumber(max: number): OptionType<number, number> {
  return { flag: 'number', read: (given, flag) => checkWholeNumber(given, flag, max) };
}

/** `what` is its name in the message that refuses anything else. */
export function someText<Word extends string = string>(what = 'text', words?: readonly Word[]): OptionType<Word, Word> {
  return {
    flag: 'string',
    words,
    read(given, flag) {
      if (typeof given !== 'string' || given === '') throw new UsageError(`${flag} takes ${what}.`);
      if (words) checkChoice(given, flag, words);
      return given;
    },
  };
}

/** S3 copies no object of over 5 GB in one request. */
export const MAX_PART_BYTES = 2 ** 32;

/** An absolute path, or an s3:// or cluster:// URL. It is given a slash at its end. */
export const FOLDER: OptionType<string, string> = {
  flag: 'string',
  read(given, flag) {
    if (isS3Url(someText('a folder').read(given, flag))) parseS3Url(given);
    else if (!/^(\/|cluster:\/\/(?!\/))/.test(given) || given.split('/').includes('..') || given.includes('\0'))
      throw new UsageError(
        `A folder for parts is an absolute path, s3://BUCKET/PREFIX/ or cluster://DIR/, with no "..". ${quote(given)} is not.`,
      );
    return given.replace(/\/?$/, '/');
  },
};

/** A condition, or with `mayBeList` several with commas between them. Its columns are checked once the inputs are open. */
export function expression(mayBeList = false): OptionType<string, string> {
  return {
    flag: 'string',
    read(given, flag) {
      parseExpressions({ text: someText('a condition').read(given, flag), flag }, mayBeList);
      return given;
    },
  };
}

export const COLUMN_NAMES: OptionType<string | string[], string[]> = {
  flag: 'string',
  read(given, flag) {
    const list = typeof given === 'string' && given !== '' ? given.split(',').map((name) => name.trim()) : given;
    if (!Array.isArray(list) || list.length === 0 || list.some((name) => typeof name !== 'string'))
      throw new UsageError(`${flag} takes the names of columns.`);
    return list;
  },
};

export const GEOMETRY_COLUMNS: typeof COLUMN_NAMES = {
  flag: 'string',
  read(given, flag) {
    const names = COLUMN_NAMES.read(given, flag);
    if ([1, 2, 4].includes(names.length)) return names;
    throw new UsageError(`${flag} takes one column of shapes, two (X,Y) or four (XMIN,YMIN,XMAX,YMAX).`);
  },
};

export const AGGREGATE_LIST: OptionType<string | string[], Aggregate[]> = {
  flag: 'string',
  read: (given, flag) =>
    COLUMN_NAMES.read(given, flag).map((text) => {
      const [, kind, column] = /^([\w-]+):(.+)$/s.exec(text) ?? [];
      if (!column)
        throw new UsageError(
          `${flag} takes ${AGGREGATES.join(', ')} with a column, as in sum:COLUMN, not ${quote(text)}.`,
        );
      checkChoice(kind, flag, AGGREGATES);
      return { kind: kind as Aggregate['kind'], column };
    }),
  write: (aggregates) => aggregates.map(({ kind, column }) => `${kind}:${column}`),
};

export const MEASURE_LIST: OptionType<string | string[], Measure[]> = {
  flag: 'string',
  read(given, flag) {
    const names = COLUMN_NAMES.read(given, flag);
    for (const name of names) checkChoice(name, flag, MEASURES);
    return [...new Set(names as Measure[])];
  },
};

export const DISTANCE: OptionType<number | string, number> = {
  flag: 'string',
  read(given, flag) {
    const { distance } = parseDistance(given);
    if (Number.isFinite(distance) && distance >= 0) return distance;
    throw new UsageError(
      `${flag} takes a number, 0 or more: bare for the units of the coordinates, or with m, km, mi or ft for the ground.`,
    );
  },
  extras: (given) => (parseDistance(given).ground ? { ground: true } : {}),
  write: (distance, { ground }) => `${distance}${ground ? 'm' : ''}`,
};

/** A column of distances, as `COL` or `COL:UNIT`. */
export const DISTANCES_IN_COLUMN: OptionType<string, string> = {
  flag: 'string',
  read: someText('a column, as COL or COL:km').read,
  extras: (given) => (splitUnit(given).metres ? { ground: true } : {}),
};

/** `metres` is the length of the unit, if there is one. */
export function splitUnit(given: string): { name: string; metres?: number } {
  const [, name = given, unit] = /^(.+):(m|km|mi|ft)$/is.exec(given) ?? [];
  return { name, metres: METRES[unit?.toLowerCase()] };
}

/** Anything but a decimal number, with or without a unit, becomes NaN. */
function parseDistance(given: string | number): { distance: number; ground?: boolean } {
  if (typeof given !== 'string') return { distance: given };
  const [, digits, exponent = '0', unit] =
    /^\+?(\d+(?:\.\d*)?|\.\d+)(?:e([-+]?\d+))?\s*(m|km|mi|ft)?$/.exec(given.trim().toLowerCase()) ?? [];
  return { distance: Number(`${digits}e${exponent}`) * (METRES[unit] ?? 1), ground: unit !== undefined };
}
