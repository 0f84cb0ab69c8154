import type { CommandModule, InferredOptionTypes } from 'yargs';
import type { ClusterRunner } from '../client/cluster/cluster-runner.js';
import { isFolder, outputFormat } from '../client/output/output-format.js';
import { type Delivery, Session } from '../client/session.js';
import { FORMATS } from '../formats/formats.js';
import { parseAddresses } from '../shared/address.js';
import { quote, UsageError } from '../shared/errors.js';
import type { JobView } from '../shared/job/spec.js';
import { nameOfType } from '../shared/table/data-type.js';
import { text, withEnvironment } from './flags.js';
import { PRINT_FLAGS } from './join-flags.js';
import { standardOutput } from './output.js';
import { printResults } from './print-results.js';
import { CLIENT_SECURITY_FLAGS, clientSecurity } from './security-flags.js';
import { interruptibly } from './signals.js';

const ACTIONS = ['list', 'show', 'cancel', 'results', 'discard'] as const;

const FLAGS = {
  coordinator: { ...text, demandOption: true, describe: 'Its HOST:PORT, or several with commas between them' },
  ...CLIENT_SECURITY_FLAGS,
} as const;

type Flags = InferredOptionTypes<typeof FLAGS & typeof PRINT_FLAGS> & {
  action: (typeof ACTIONS)[number];
  id: string | undefined;
};

export const jobsCommand: CommandModule<object, Flags> = {
  command: 'jobs <action> [id]',
  describe: "List, show or cancel a cluster's jobs, or get or discard their results",
  builder: (argv) =>
    withEnvironment(argv, FLAGS)
      .positional('action', { choices: ACTIONS, demandOption: true })
      .positional('id', { type: 'string', describe: 'The id that join --detach printed' })
      .options(PRINT_FLAGS)
      .example('$0 jobs list --coordinator 127.0.0.1:7400', '')
      .example('$0 jobs results ID -o joined.csv --coordinator 127.0.0.1:7400', ''),
  handler: (flags) =>
    interruptibly(async (signal) => {
      if ((flags.action === 'list') !== (flags.id === undefined)) {
        throw new UsageError(`jobs ${flags.action} takes ${flags.id === undefined ? "a job's id" : 'no id'}.`);
      }
      const { connectRunner } = await import('../client/cluster/cluster-runner.js');
      const runner = await connectRunner(
        parseAddresses(flags.coordinator, '--coordinator'),
        clientSecurity(flags),
        signal,
      );
      await act(runner, flags, signal).finally(() => runner.close());
    }),
};

async function act(runner: ClusterRunner, flags: Flags, signal: AbortSignal): Promise<void> {
  const { action, id = '' } = flags;
  const output = standardOutput(signal);
  const print = (line: string): Promise<void> => output.write(Buffer.from(`${line}\n`));
  if (action === 'list') {
    await print(tableRow('ID', 'STATE', 'CREATED', 'PAIRS', 'INPUTS'));
    for await (const job of runner.client.list(signal)) await print(listLine(job));
  } else if (action === 'cancel') {
    await print((await runner.client.job('CancelJob', id, signal)).state);
  } else if (action === 'discard') {
    await runner.client.job('DiscardResults', id, signal);
  } else {
    let job = await runner.client.job('GetJob', id, signal);
    if (action === 'show') return print(JSON.stringify({ ...job, types: job.types?.map(nameOfType) }, null, 2));
    if (job.outputFolder && flags.output !== undefined)
      throw new UsageError(`The job's results are the parts in ${job.outputFolder}. To wait for them, leave out -o.`);
    if (isFolder(flags.output))
      throw new UsageError('A job writes a folder only as it runs. Give that to "sweepjoin join", or name a file.');
    const results = (delivery: Delivery) =>
      new Session(runner).deliver((...args) => runner.follow(id, ...args), delivery);
    // Until the inputs are read, a job's columns are not known.
    for await (job of runner.client.watch(id, signal)) if (job.progress && job.progress.phase !== 'scan') break;
    if (
      job.output === 'rows' &&
      !job.outputFolder &&
      job.state !== 'failed' &&
      !job.geometry &&
      FORMATS[outputFormat(job.output, flags)].hasGeometry
    ) {
      process.stderr.write(
        'sweepjoin: warning: The job kept no geometry. For that, give --output-format beside --detach.\n',
      );
    }
    await printResults(job, results, flags, signal);
  }
}

function listLine({ id, state, createdAt, stats, progress, left, right }: JobView): string {
  const inputs = [left, right ?? left].map((name) => (/\p{Cc}/u.test(name) ? quote(name) : name)).join(' x ');
  return tableRow(id, state, `${createdAt.slice(0, 19)}Z`, String((stats ?? progress)?.pairs ?? ''), inputs);
}

function tableRow(id: string, state: string, created: string, pairs: string, inputs: string): string {
  return [id.padEnd(20), state.padEnd(9), created.padEnd(20), pairs.padStart(12), inputs].join('  ');
}
