import type { CommandModule } from 'yargs';
import type { ClusterRunner } from '../client/cluster/cluster-runner.js';
import { refuseOverwrite } from '../client/output/destination.js';
import { Session } from '../client/session.js';
import type { JobSpec } from '../shared/job/spec.js';
import { describeJoinFlags, type JoinFlags } from './join-flags.js';
import { standardOutput } from './output.js';
import { withPipesCopied } from './piped-inputs.js';
import { printResults } from './print-results.js';
import { interruptibly } from './signals.js';
import { inputsOf, specOf, startRunner } from './start-job.js';

export const joinCommand: CommandModule<object, JoinFlags> = {
  command: 'join <left> [right]',
  describe: 'Join two layers, or one with itself',
  builder: (argv) =>
    describeJoinFlags(argv)
      .example('$0 join shops.csv zones.shp', 'Each shop with the zones that hold it')
      .example('$0 join a.csv b.shp --group-by zone -o map.fgb', 'Counts by zone, as a map')
      .example('$0 join lots.shp zones.shp --largest-overlap', 'The zone that holds most of each lot')
      .example('$0 join a.csv b.csv --nearest 1 --on state', 'The nearest row in the same state')
      .example('$0 join towns.csv --distance 5km --count', 'How many pairs of towns are within 5 km')
      .example('$0 join a.csv b.csv --left-geometry e,n', 'Points in the columns e and n')
      .example('$0 join a.csv cluster://b --coordinator h:7400', 'On a cluster'),
  handler: (flags) =>
    interruptibly((signal) => withPipesCopied(specOf(flags), signal, (spec) => join(spec, flags, signal))),
};

async function join(spec: JobSpec, flags: JoinFlags, signal: AbortSignal): Promise<void> {
  await refuseOverwrite([flags.output, flags.stats], inputsOf(flags));
  const runner = await startRunner(flags, signal, spec.outputFolder);
  const session = new Session(runner);
  try {
    if (flags.detach)
      await standardOutput(signal).write(Buffer.from(`${await (runner as ClusterRunner).detach(spec, signal)}\n`));
    else await printResults(spec, (delivery) => session.results(spec, delivery), flags, signal);
  } finally {
    await session.close();
  }
}
