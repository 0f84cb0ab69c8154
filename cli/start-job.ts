// From the flags of `join` and `explain` to a job, and the place where it runs.

import { OPTION_NAMES, resolveResources, toJobSpec } from '../client/options.js';
import { forOutput, isFolder } from '../client/output/output-format.js';
import type { Runner } from '../client/runner.js';
import { parseAddresses } from '../shared/address.js';
import { UsageError } from '../shared/errors.js';
import { checkWholeNumber } from '../shared/job/option-types.js';
import { CLUSTER_SCHEME, type JobSpec, NEEDS_CLUSTER } from '../shared/job/spec.js';
import { MAX_PROCESSES } from './flags.js';
import type { JoinFlags } from './join-flags.js';
import { clientSecurity } from './security-flags.js';
import { areTiny } from './tiny-inputs.js';

/** Each way of running is loaded only when it is used. */
export async function startRunner(flags: JoinFlags, signal: AbortSignal, outputFolder?: string): Promise<Runner> {
  const { coordinator, processes, threads, memory } = flags;
  if (coordinator !== undefined) {
    const { connectRunner } = await import('../client/cluster/cluster-runner.js');
    return connectRunner(parseAddresses(coordinator, '--coordinator'), clientSecurity(flags), signal);
  }
  const resources = resolveResources({ threads, memory }, checkWholeNumber(processes, '--processes', MAX_PROCESSES));
  if (processes !== undefined) {
    const { startPrivateRunner } = await import('./local-cluster/private-runner.js');
    return startPrivateRunner(processes, resources, outputFolder ? [outputFolder] : [], signal);
  }
  const { EmbeddedRunner } = await import('../client/embedded-runner.js');
  return new EmbeddedRunner(resources, areTiny(inputsOf(flags)));
}

export function refuseClashes(flags: JoinFlags): void {
  const refuse = (flag: keyof JoinFlags, others: (keyof JoinFlags)[], wayOut: string): void => {
    const other = others.find((name) => flags[name] !== undefined && flags[name] !== false);
    if (flags[flag] && other) throw new UsageError(`--${flag} and --${other} do not go together. ${wayOut}`);
  };
  refuse('count', ['pairs'], 'Choose one.');
  refuse('coordinator', ['processes', 'threads', 'memory'], 'A cluster has its own workers, with their own settings.');
  refuse(
    'detach',
    isFolder(flags.output) ? ['stats'] : ['output', 'stats', 'unordered'],
    'Give that to "sweepjoin jobs results".',
  );
  if (flags.detach && flags.coordinator === undefined) throw new UsageError('--detach needs --coordinator.');
  if (
    flags.coordinator === undefined &&
    [flags.left, flags.right, flags.output].some((input) => input?.startsWith(CLUSTER_SCHEME))
  ) {
    throw new UsageError(NEEDS_CLUSTER);
  }
}

export function specOf(flags: JoinFlags, isPlan = false): JobSpec {
  refuseClashes(flags);
  const output = flags.count ? 'count' : flags.pairs ? 'pairs' : 'rows';
  // yargs gives each flag in camelCase too, which is the name of the library's option.
  const options = Object.fromEntries(Object.entries(flags).filter(([name]) => OPTION_NAMES.includes(name)));
  const spec = toJobSpec(flags.left, flags.right, output, options);
  if (isPlan) return { ...spec, output: 'plan', planFor: output };
  // The results of a detached job may be asked for in any format.
  return { ...forOutput(spec, flags), ...(flags.detach && !flags.output && { defersGeometryTypes: false }) };
}

export function inputsOf({ left, right }: JoinFlags): string[] {
  return right === undefined ? [left] : [left, right];
}
