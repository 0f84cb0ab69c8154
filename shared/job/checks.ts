// The checks of a job's options against each other, whether it comes from the library, the command line or gRPC.

import { checkUrl } from '../address.js';
import { UsageError } from '../errors.js';
import { OUTPUTS } from './choices.js';
import { checkChoice, checkWholeNumber } from './option-types.js';
import { MAX_GRID_PARTITIONS } from './plan.js';
import { hasPairs } from './refinement.js';
import { type InputSpec, type JobSpec, sidesOf } from './spec.js';

/** Returns the job with the plan that its options imply. */
export function checkJobSpec(spec: JobSpec): JobSpec {
  checkChoice(spec.output, 'The output', OUTPUTS);
  checkPlan(spec);
  checkDistances(spec);
  checkMeasures(spec);
  if (spec.rightWhere !== undefined && !spec.right)
    throw new UsageError(
      '--right-where needs a right input. A self join uses --left-where for all its rows, and --on for one row of a pair.',
    );
  if (spec.agg && !spec.groupBy) throw new UsageError('--agg needs --group-by.');
  if (spec.groupBy && spec.output === 'pairs')
    throw new UsageError('--group-by and --pairs do not go together. Choose one.');
  if (spec.select && (spec.output === 'count' || spec.output === 'pairs'))
    throw new UsageError(`--select chooses columns, so it cannot go with --${spec.output}.`);
  checkOutputGeometry(spec);
  for (const side of sidesOf(spec)) {
    const { source } = spec[side] as InputSpec;
    if (source.kind === 'url') checkUrl(source.url, `The ${side} input`);
  }
  return withImpliedPlan(spec);
}

/** The first of the paper's choices that the user has made. Only the plan of ranges has them. */
export function choiceOfRanges(spec: JobSpec): string | undefined {
  return (['partition', 'partitions', 'sweep', 'duplicates'] as const).find(
    (name) => spec[name] !== undefined && spec[name] !== 'auto',
  );
}

export function withImpliedPlan(spec: JobSpec): JobSpec {
  return choiceOfRanges(spec) ? { ...spec, plan: 'ranges' } : spec;
}

function checkPlan(spec: JobSpec): void {
  if (spec.partition === 'grid') checkWholeNumber(spec.partitions, 'On a grid, --partitions', MAX_GRID_PARTITIONS);
  if (spec.partition === 'none' && (spec.partitions ?? 1) > 1) refuse('--partition none', '--partitions');
  if (spec.plan === 'stream' && choiceOfRanges(spec)) refuse('--plan stream', `--${choiceOfRanges(spec)}`);
}

function checkDistances({
  distance,
  distanceFrom,
  nearest,
  ties,
  exclusive,
  distanceColumn,
  predicate,
  output,
  groupBy,
  how = 'inner',
}: JobSpec): void {
  if (distance !== undefined && distanceFrom) refuse('--distance', '--distance-from');
  if (ties && !nearest) throw new UsageError('--ties needs --nearest.');
  if (exclusive && !nearest) throw new UsageError('--exclusive needs --nearest.');
  const within = distanceFrom ? '--distance-from' : distance !== undefined ? '--distance' : undefined;
  const measuring = nearest !== undefined ? '--nearest' : within;
  if (measuring && predicate !== 'intersects' && predicate !== 'bbox') refuse(measuring, `--predicate ${predicate}`);
  if (distanceColumn === undefined) return;
  if (!measuring) throw new UsageError('--distance-column needs --distance or --nearest.');
  if (!hasPairs(how)) refuse('--distance-column', `--how ${how}`);
  if (output === 'count' && !groupBy) refuse('--distance-column', '--count');
}

function checkMeasures(spec: JobSpec): void {
  const { add, largestOverlap, measure, distance, ground = false, how = 'inner' } = spec;
  if (add && !hasPairs(how)) refuse('--add', `--how ${how}`);
  if (add && spec.output === 'count' && !spec.groupBy) refuse('--add', '--count');
  if (largestOverlap && spec.nearest) refuse('--largest-overlap', '--nearest');
  if (measure && (distance !== undefined || spec.distanceFrom) && ground !== (measure === 'ground'))
    refuse(`--measure ${measure}`, `a --distance${spec.distanceFrom ? '-from' : ''} with ${ground ? 'a' : 'no'} unit`);
}

function checkOutputGeometry({ outputGeometry, output, how = 'inner' }: JobSpec): void {
  if (outputGeometry && (output === 'count' || output === 'pairs')) refuse('--output-geometry', `--${output}`);
  if (outputGeometry === 'right' && !hasPairs(how)) refuse('--output-geometry right', `--how ${how}`);
}

function refuse(one: string, other: string): never {
  throw new UsageError(`${one} and ${other} do not go together. Leave out one.`);
}
