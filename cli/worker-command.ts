import { realpath, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { CommandModule, InferredOptionTypes } from 'yargs';
import { resolveResources } from '../client/options.js';
import { checkUrl, parseAddresses } from '../shared/address.js';
import { UsageError } from '../shared/errors.js';
import { FOLDER } from '../shared/job/option-types.js';
import type { DataRoot } from '../worker/server/cluster-files.js';
import { number, text, withEnvironment } from './flags.js';
import { NATS_FLAGS, natsOptions, SERVER_FLAGS, serverSecurity } from './security-flags.js';
import { untilStopped } from './signals.js';

/** The flags that `cluster` has too. */
export const WORKER_FLAGS = {
  'data-root': { ...text, describe: 'The folder under which cluster:// paths lie' },
  'allow-url': {
    ...text,
    describe: 'The prefixes of the s3:// and HTTP URLs that jobs may read, with commas between them',
  },
  'allow-output': {
    ...text,
    describe: 'The folders, cluster:// paths and s3:// prefixes under which jobs may write, with commas between them',
    defaultDescription: 'nowhere',
  },
  threads: { ...number, describe: "A worker's threads", defaultDescription: 'its share of the cores' },
  memory: { ...text, describe: 'What a worker may use, such as 4GB', defaultDescription: 'its share of most of it' },
} as const;

const FLAGS = {
  coordinator: { ...text, demandOption: true, describe: 'Its HOST:PORT, or several with commas between them' },
  ...NATS_FLAGS,
  listen: { ...text, default: '127.0.0.1:0', describe: 'Where to serve, as HOST:PORT. Port 0 takes a free one' },
  advertise: { ...text, describe: 'The HOST or HOST:PORT at which others reach it', defaultDescription: '--listen' },
  http: { ...text, describe: 'Where to serve metrics and probes, as HOST:PORT' },
  ...WORKER_FLAGS,
  ...SERVER_FLAGS,
} as const;

/** What a worker may read and write. */
export async function resolveAccess(
  flags: InferredOptionTypes<typeof WORKER_FLAGS>,
): Promise<{ dataRoot: DataRoot; allowedUrls: string[]; allowedOutputs: string[] }> {
  const allowedUrls =
    flags['allow-url']?.split(',').map((prefix) => checkUrl(prefix.trim(), 'A prefix of --allow-url')) ?? [];
  const allowedOutputs = flags['allow-output']?.split(',').map((prefix) => outputPrefixOf(prefix.trim())) ?? [];
  return { dataRoot: await resolveDataRoot(flags['data-root']), allowedUrls, allowedOutputs };
}

function outputPrefixOf(prefix: string): string {
  // An empty one would stand for the working folder.
  return FOLDER.read(prefix === '' || prefix.includes('://') ? prefix : resolve(prefix), '--allow-output');
}

async function resolveDataRoot(folder: string | undefined): Promise<DataRoot> {
  if (folder === undefined) return undefined;
  const found = await stat(folder).catch(() => undefined);
  if (!found?.isDirectory()) throw new UsageError(`--data-root: there is no folder ${folder}.`);
  return { folder: await realpath(folder) };
}

export const workerCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS>> = {
  command: 'worker',
  describe: 'Scan and join for a coordinator',
  builder: (argv) =>
    withEnvironment(argv, FLAGS).example('$0 worker --coordinator 127.0.0.1:7400 --nats nats://127.0.0.1:4222', ''),
  handler: (flags) =>
    untilStopped(async (signal) => {
      const { listen, advertise, http, threads, memory } = flags;
      const security = serverSecurity(flags);
      const { createLog } = await import('../shared/runtime/log.js');
      const { runWorker } = await import('../worker/server/worker-server.js');
      const options = {
        nats: natsOptions(flags, security),
        listen,
        advertise,
        http,
        security,
        ...resolveResources({ threads, memory }),
        coordinators: parseAddresses(flags.coordinator, '--coordinator'),
        ...(await resolveAccess(flags)),
        log: createLog('worker', flags['log-level']),
      };
      await runWorker(options, signal);
    }),
};
