import { extname } from 'node:path';
import type { CommandModule } from 'yargs';
import { EmbeddedRunner } from '../client/embedded-runner.js';
import { type RowsOptions, resolveEngineOptions, toJobSpec } from '../client/options.js';
import { Session } from '../client/session.js';
import { UsageError } from '../shared/errors.js';
import type { JobSpec } from '../shared/job.js';
import { describeJoinFlags, type JoinFlags } from './join-flags.js';
import { refuseOverwrite } from './output.js';
import { printResults } from './print-results.js';
import { interruptibly } from './signals.js';

export const joinCommand: CommandModule<object, JoinFlags> = {
  command: 'join <left> [right]',
  describe: 'Join two layers, or one with itself',
  builder: describeJoinFlags,
  handler: (flags) => interruptibly((signal) => join(flags, signal)),
};

async function join(flags: JoinFlags, signal: AbortSignal): Promise<void> {
  const spec = specOf(flags);
  const inputs = flags.right === undefined ? [flags.left] : [flags.left, flags.right];
  for (const path of [flags.output, flags.stats]) if (path) await refuseOverwrite(path, inputs);
  const extension = extname(flags.output ?? '').toLowerCase();
  if (spec.output === 'rows' && !['', '.csv', '.txt'].includes(extension)) {
    throw new UsageError(`Cannot write the format ${extension}. Give the output file the extension .csv.`);
  }

  const session = new Session(
    new EmbeddedRunner(resolveEngineOptions({ threads: flags.threads, memory: flags.memory })),
  );
  try {
    await printResults(spec.output, (delivery) => session.results(spec, delivery), flags, signal);
  } finally {
    await session.close();
  }
}

function specOf(flags: JoinFlags): JobSpec {
  if (flags.count && flags.pairs) throw new UsageError('--count and --pairs do not go together. Choose one.');
  const options = {
    predicate: flags.predicate,
    leftGeometry: flags['left-geometry'],
    rightGeometry: flags['right-geometry'],
    onBadRow: flags['on-bad-row'],
    partitions: flags.partitions,
    select: flags.select,
  };
  const output = flags.count ? 'count' : flags.pairs ? 'pairs' : 'rows';
  return toJobSpec(flags.left, flags.right, output, options as RowsOptions);
}
