import type { CommandModule } from 'yargs';
import { refuseOverwrite } from '../../client/output/destination.js';
import { Session } from '../../client/session.js';
import { UsageError } from '../../shared/errors.js';
import type { Explanation } from '../../shared/job/explanation.js';
import type { JobSpec, JobStats } from '../../shared/job/spec.js';
import { text } from '../flags.js';
import { describeJoinFlags, type JoinFlags } from '../join-flags.js';
import { writeWhole } from '../output.js';
import { withPipesCopied } from '../piped-inputs.js';
import { statsFile } from '../print-results.js';
import { interruptibly } from '../signals.js';
import { inputsOf, specOf, startRunner } from '../start-job.js';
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
  handler: (flags) =>
    interruptibly((signal) => withPipesCopied(specOf(flags, true), signal, (spec) => explain(spec, flags, signal))),
};

async function explain(spec: JobSpec, flags: Flags, signal: AbortSignal): Promise<void> {
  if (flags.detach) throw new UsageError('explain waits for its plan, so leave out --detach.');
  const names = inputsOf(flags);
  await refuseOverwrite([flags.svg, flags.output, flags.stats], names);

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
  await writeWhole(flags.output, [Buffer.from(describePlan(names, spec, stats, explanation))], signal);
  if (flags.svg) await writeWhole(flags.svg, [Buffer.from(drawPlan(names, stats.plan, explanation))], signal);
  if (flags.stats) await writeWhole(flags.stats, [statsFile(stats)], signal);
}
