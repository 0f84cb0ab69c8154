// The checks of a job, whether it comes from the library, the command line or a gRPC client.
import { quote, UsageError } from './errors.js';
import { BAD_ROW_POLICIES, type JobSpec, OUTPUTS, PREDICATES, sidesOf } from './job.js';
import { DUPLICATES, MAX_GRID_PARTITIONS, PARTITIONS, SWEEPS } from './plan.js';

const MAX_PARTITIONS = 1_000_000;

export function checkJobSpec(spec: JobSpec): JobSpec {
  checkChoice(spec.output, 'The output', OUTPUTS);
  checkChoice(spec.predicate, '--predicate', PREDICATES);
  checkChoice(spec.onBadRow, '--on-bad-row', BAD_ROW_POLICIES);
  checkWholeNumber(spec.partitions, '--partitions', MAX_PARTITIONS);
  checkChoice(spec.partition, '--partition', PARTITIONS);
  checkChoice(spec.sweep, '--sweep', SWEEPS);
  checkChoice(spec.duplicates, '--duplicates', DUPLICATES);
  if (spec.partition === 'grid') checkWholeNumber(spec.partitions, 'On a grid, --partitions', MAX_GRID_PARTITIONS);
  if (spec.partition === 'none' && (spec.partitions ?? 1) > 1) {
    throw new UsageError('--partition none and --partitions do not go together. Leave out one.');
  }
  if (spec.distance !== undefined && !(Number.isFinite(spec.distance) && spec.distance >= 0)) {
    throw new UsageError('--distance takes a bare number, 0 or more, in the units of the coordinates.');
  }
  if (spec.select && (spec.output === 'count' || spec.output === 'pairs')) {
    throw new UsageError(`--select chooses columns, so it cannot go with --${spec.output}.`);
  }
  for (const side of sidesOf(spec)) {
    const columns = spec[side]?.geometry?.length;
    if (columns !== undefined && columns !== 2 && columns !== 4) {
      throw new UsageError(`--${side}-geometry takes two columns (X,Y) or four (XMIN,YMIN,XMAX,YMAX).`);
    }
  }
  return spec;
}

function checkChoice(value: string | undefined, option: string, allowed: readonly string[]): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new UsageError(`${option} takes one of ${allowed.join(', ')}, not ${quote(String(value))}.`);
}

export function checkWholeNumber<T extends number | undefined>(value: T, option: string, max: number): T {
  if (value === undefined || (Number.isInteger(value) && value >= 1 && value <= max)) return value;
  throw new UsageError(`${option} takes a whole number from 1 to ${max}.`);
}

/** Anything but a decimal number becomes NaN, which the job's checks refuse. */
export function parseDistance(distance: string | number | undefined): number | undefined {
  if (typeof distance !== 'string') return distance;
  return /^\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(distance.trim()) ? Number(distance) : NaN;
}
