import type { CommandModule } from 'yargs';
import { Session } from '../../client/session.js';
import { UsageError } from '../../shared/errors.js';
import type { Explanation } from '../../shared/explanation.js';
import type { JobStats } from '../../shared/job.js';
import { text } from '../flags.js';
import { describeJoinFlags, type JoinFlags } from '../join-flags.js';
import { refuseOverwrite, writeWhole } from '../output.js';
import { interruptibly } from '../signals.js';
import { specOf, startRunner } from '../start-job.js';
import { Terminal } from '../terminal.js';
import { describePlan } from './describe-plan.js';
import { drawPlan } from './draw-plan.js';

type Flags = JoinFlags & { svg: string | undefined };

export const explainCommand: CommandModule<object, Flags> = {
  command: 'explain <left> [right]',
  describe: 'Show how a join would run, and why',
  builder: (argv) =>
    describeJoinFlags(argv)
      .option('svg', { ...text, group: 'Output:', describe: "Draw the data's density and the ranges in this file" })
      .hide('detach')
      .example('$0 explain roads.f64 rivers.f64 --processes 4 --svg plan.svg', 'The plan for four workers'),
  handler: (flags) => interruptibly((signal) => explain(flags, signal)),
};

async function explain(flags: Flags, signal: AbortSignal): Promise<void> {
  if (flags.detach) throw new UsageError('explain waits for its plan, so leave out --detach.');
  const spec = { ...specOf(flags), output: 'plan' as const };
  const names = flags.right === undefined ? [flags.left] : [flags.left, flags.right];
  for (const path of [flags.svg, flags.output, flags.stats]) if (path) await refuseOverwrite(path, names);

  const terminal = new Terminal();
  const told = {} as { stats: JobStats };
  const session = new Session(await startRunner(flags, signal));
  try {
    const onStats = (stats: JobStats): unknown => Object.assign(told, { stats });
    await session.results(spec, { ordered: false, signal, onStats, ...terminal.listeners }).next();
  } finally {
    terminal.stopBar();
    await session.close();
  }

  const { explanation, ...stats } = told.stats as JobStats & { explanation: Explanation };
  await writeWhole(flags.output, [Buffer.from(describePlan(names, spec, stats.plan, explanation))], signal);
  if (flags.svg) await writeWhole(flags.svg, [Buffer.from(drawPlan(names, stats.plan, explanation))], signal);
  if (flags.stats) await writeWhole(flags.stats, [Buffer.from(`${JSON.stringify(stats, null, 2)}\n`)], signal);
}
