import yargs, { type Argv } from 'yargs';
import { hideBin } from 'yargs/helpers';
import { describeFailure, SweepjoinError, toFailure, UsageError } from '../shared/errors.js';
import { RELEASE } from '../shared/runtime/release.js';
import { removeLeftovers } from '../shared/temporary/folder.js';
import { clusterCommand } from './cluster-command.js';
import { coordinatorCommand } from './coordinator-command.js';
import { explainCommand } from './explain/explain-command.js';
import { generateCommand } from './generate-command.js';
import { jobsCommand } from './jobs-command.js';
import { joinCommand } from './join-command.js';
import { ClosedPipe } from './output.js';
import { nameStandardInput } from './piped-inputs.js';
import { Interrupted } from './signals.js';
import { workerCommand } from './worker-command.js';

export async function runCommand(): Promise<void> {
  // A closed standard error leaves nobody to tell, and must not end the work.
  process.stderr.on('error', () => {});
  removeLeftovers();

  try {
    await withoutSpareHelp(yargs(nameStandardInput(hideBin(process.argv))))
      .scriptName('sweepjoin')
      .usage('Finds the pairs of shapes in two layers that meet.\n\n$0 <command> [options]')
      .command(joinCommand)
      .command(explainCommand)
      .command(generateCommand)
      .command(jobsCommand)
      .command(clusterCommand)
      .command(coordinatorCommand)
      .command(workerCommand)
      .example('$0 join shops.csv zones.csv', 'Each shop with the zones that hold it')
      .example('$0 join --help', 'All options of a join')
      .demandCommand(1, 'Name a command.')
      .parserConfiguration({ 'parse-positional-numbers': false, 'duplicate-arguments-array': false })
      .strict()
      .detectLocale(false)
      .version(RELEASE)
      .alias('help', 'h')
      .wrap(Math.min(110, process.stdout.columns ?? 110))
      .fail((message, error) => {
        throw message ? new UsageError(`${message.replace(/\.?$/, '.')} See sweepjoin --help.`) : error;
      })
      .parseAsync();
  } catch (error) {
    process.exitCode = exitStatusOf(error);
    // Output that a stalled reader has not taken would keep the process alive.
    if (error instanceof Interrupted) process.exit();
  }
}

/** yargs lays out a command's help each time that it runs one, in case it fails. That takes longer than a small join. */
function withoutSpareHelp(parser: Argv): Argv {
  const internals = parser as { getInternalMethods?(): { getUsageInstance(): object } };
  Object.assign(internals.getInternalMethods?.().getUsageInstance() ?? {}, { cacheHelpMessage() {} });
  return parser;
}

function exitStatusOf(error: unknown): number {
  if (error instanceof ClosedPipe) return 0;
  if (error instanceof Interrupted) return error.exitStatus;
  process.stderr.write(`sweepjoin: ${describeFailure(toFailure(error))}\n`);
  return error instanceof SweepjoinError && (error.code === 'USAGE' || error.code === 'BAD_INPUT') ? 2 : 1;
}
