// The library's options, and their checks. The command line goes through the same ones.
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { quote, UsageError } from '../shared/errors.js';
import {
  BAD_ROW_POLICIES,
  type BadRowPolicy,
  type JobSpec,
  type JobStats,
  type Output,
  PREDICATES,
  type Predicate,
  type Progress,
  type Side,
  type Source,
} from '../shared/job.js';
import { parseSize } from '../shared/sizes.js';
import { defaultMemory } from '../worker/memory/memory.js';

/** A path, a `file:` URL, or boxes as `xmin, ymin, xmax, ymax`. Boxes on a SharedArrayBuffer are not copied. */
export type Input = string | URL | Float64Array;

export interface EngineOptions {
  /** By default, one for each core. */
  threads?: number;
  /** Bytes, or a size such as `'4GB'`. By default, most of what the machine or container has. */
  memory?: number | string;
}

export interface JoinOptions {
  /** By default `intersects`. */
  predicate?: Predicate;
  /** The columns of x and y, or of xmin, ymin, xmax and ymax, where their names do not tell. */
  leftGeometry?: string | string[];
  rightGeometry?: string | string[];
  /** By default `error`. With `skip`, a bad row has no geometry. */
  onBadRow?: BadRowPolicy;
  /** The number of stripes. It is automatic by default, and never changes the result. */
  partitions?: number;
  /** Stops the join, which then throws a CancelledError. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onWarning?: (message: string) => void;
  /** Called once, when the join has finished. */
  onStats?: (stats: JobStats) => void;
}

export interface RowsOptions extends JoinOptions {
  /** The columns to return. By default, all. */
  select?: string | string[];
  /** Yield rows as they are found. By default they are ordered by left row, then right row. */
  unordered?: boolean;
}

const JOIN_OPTIONS: Record<keyof RowsOptions, true> = {
  predicate: true,
  leftGeometry: true,
  rightGeometry: true,
  onBadRow: true,
  partitions: true,
  signal: true,
  onProgress: true,
  onWarning: true,
  onStats: true,
  select: true,
  unordered: true,
};

const MAX_THREADS = 1024;
const MAX_PARTITIONS = 1_000_000;

export function resolveEngineOptions(options: EngineOptions): { threads: number; memory: number } {
  refuseUnknown(options, { threads: true, memory: true });
  return {
    threads: wholeNumber(options.threads, '--threads', MAX_THREADS) ?? availableParallelism(),
    memory: options.memory === undefined ? defaultMemory() : parseSize(options.memory, '--memory'),
  };
}

export function toJobSpec(left: Input, right: Input | undefined, output: Output, options: RowsOptions): JobSpec {
  refuseUnknown(options, JOIN_OPTIONS);
  const select = names(options.select, '--select');
  if (select && output !== 'rows') throw new UsageError(`--select chooses columns, so it cannot go with --${output}.`);
  if (right === undefined && options.rightGeometry !== undefined) {
    throw new UsageError('--right-geometry needs a right input. A self join uses --left-geometry.');
  }
  return {
    left: { source: toSource(left, 'left'), geometry: geometryColumns(options.leftGeometry, 'left') },
    right:
      right === undefined
        ? undefined
        : { source: toSource(right, 'right'), geometry: geometryColumns(options.rightGeometry, 'right') },
    output,
    predicate: choice(options.predicate, '--predicate', PREDICATES) ?? 'intersects',
    onBadRow: choice(options.onBadRow, '--on-bad-row', BAD_ROW_POLICIES) ?? 'error',
    select,
    partitions: wholeNumber(options.partitions, '--partitions', MAX_PARTITIONS),
  };
}

function toSource(input: Input, side: Side): Source {
  if (input instanceof Float64Array) return { kind: 'boxes', boxes: input };
  const location = input instanceof URL ? input.href : input;
  if (typeof location !== 'string' || location === '') {
    throw new UsageError(`The ${side} input must be a path, a file URL or a Float64Array of boxes.`);
  }
  return { kind: 'path', path: location.startsWith('file://') ? fileURLToPath(location) : location };
}

function geometryColumns(value: string | string[] | undefined, side: Side): string[] | undefined {
  const columns = names(value, `--${side}-geometry`);
  if (columns && columns.length !== 2 && columns.length !== 4) {
    throw new UsageError(`--${side}-geometry takes two columns (X,Y) or four (XMIN,YMIN,XMAX,YMAX).`);
  }
  return columns;
}

function names(value: string | string[] | undefined, option: string): string[] | undefined {
  if (value === undefined) return undefined;
  const list = typeof value === 'string' && value !== '' ? value.split(',').map((name) => name.trim()) : value;
  if (!Array.isArray(list) || list.length === 0 || list.some((name) => typeof name !== 'string')) {
    throw new UsageError(`${option} takes the names of columns.`);
  }
  return list;
}

function choice<T extends string>(value: T | undefined, option: string, allowed: readonly T[]): T | undefined {
  if (value === undefined || allowed.includes(value)) return value;
  throw new UsageError(`${option} takes one of ${allowed.join(', ')}, not ${quote(String(value))}.`);
}

function wholeNumber(value: number | undefined, option: string, max: number): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= 1 && value <= max)) return value;
  throw new UsageError(`${option} takes a whole number from 1 to ${max}.`);
}

/** A misspelt option would otherwise give a plausible but wrong result. */
function refuseUnknown(options: object, known: Record<string, true>): void {
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(known, name));
  if (unknown)
    throw new UsageError(`There is no option ${quote(unknown)}. There are ${Object.keys(known).join(', ')}.`);
}
