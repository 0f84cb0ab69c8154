// The checks of a job, whether it comes from the library, the command line or a gRPC client.
import { quote, UsageError } from './errors.js';
import { BAD_ROW_POLICIES, type JobSpec, OUTPUTS, PREDICATES, sidesOf } from './job.js';

const MAX_PARTITIONS = 1_000_000;

export function checkJobSpec(spec: JobSpec): JobSpec {
  checkChoice(spec.output, 'The output', OUTPUTS);
  checkChoice(spec.predicate, '--predicate', PREDICATES);
  checkChoice(spec.onBadRow, '--on-bad-row', BAD_ROW_POLICIES);
  checkWholeNumber(spec.partitions, '--partitions', MAX_PARTITIONS);
  if (spec.select && spec.output !== 'rows') {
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
