// From the flags of `join` and `explain` to a job, and the place where it runs.
import { type RowsOptions, resolveResources, resolveToken, toJobSpec } from '../client/options.js';
import type { Runner } from '../client/runner.js';
import { parseAddresses } from '../shared/address.js';
import { UsageError } from '../shared/errors.js';
import { CLUSTER_SCHEME, type JobSpec } from '../shared/job.js';
import { checkWholeNumber } from '../shared/job-checks.js';
import { MAX_PROCESSES } from './flags.js';
import type { JoinFlags } from './join-flags.js';

/** Each way of running is loaded only when it is used. */
export async function startRunner(
  { coordinator, processes, threads, memory }: JoinFlags,
  signal: AbortSignal,
): Promise<Runner> {
  if (coordinator !== undefined) {
    const { connectRunner } = await import('../client/cluster/cluster-runner.js');
    return connectRunner(parseAddresses(coordinator, '--coordinator'), resolveToken({}), signal);
  }
  const resources = resolveResources({ threads, memory }, checkWholeNumber(processes, '--processes', MAX_PROCESSES));
  if (processes !== undefined) {
    const { startPrivateRunner } = await import('./local-cluster/private-runner.js');
    return startPrivateRunner(processes, resources, signal);
  }
  const { EmbeddedRunner } = await import('../client/embedded-runner.js');
  return new EmbeddedRunner(resources);
}

function refuseClashes(flags: JoinFlags): void {
  const refuse = (flag: keyof JoinFlags, others: (keyof JoinFlags)[], wayOut: string): void => {
    const other = others.find((name) => flags[name] !== undefined && flags[name] !== false);
    if (flags[flag] && other) throw new UsageError(`--${flag} and --${other} do not go together. ${wayOut}`);
  };
  refuse('count', ['pairs'], 'Choose one.');
  refuse('coordinator', ['processes', 'threads', 'memory'], 'A cluster has its own workers, with their own settings.');
  refuse('detach', ['output', 'stats', 'unordered'], 'Give that to "sweepjoin jobs results".');
  if (flags.detach && flags.coordinator === undefined) throw new UsageError('--detach needs --coordinator.');
  if (flags.coordinator === undefined && [flags.left, flags.right].some((input) => input?.startsWith(CLUSTER_SCHEME))) {
    throw new UsageError('A cluster:// path is on a cluster. Name it with --coordinator.');
  }
}

export function specOf(flags: JoinFlags): JobSpec {
  refuseClashes(flags);
  const options = {
    predicate: flags.predicate,
    leftGeometry: flags['left-geometry'],
    rightGeometry: flags['right-geometry'],
    onBadRow: flags['on-bad-row'],
    distance: flags.distance,
    nearest: flags.nearest,
    distanceColumn: flags['distance-column'],
    how: flags.how,
    groupBy: flags['group-by'],
    agg: flags.agg,
    partition: flags.partition,
    partitions: flags.partitions,
    sweep: flags.sweep,
    duplicates: flags.duplicates,
    select: flags.select,
  };
  const output = flags.count ? 'count' : flags.pairs ? 'pairs' : 'rows';
  return toJobSpec(flags.left, flags.right, output, options as RowsOptions);
}
