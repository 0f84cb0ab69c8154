import type { CommandModule, InferredOptionTypes } from 'yargs';
import type { CoordinatorOptions } from '../coordinator/server/coordinator-server.js';
import { checkToken } from '../shared/address.js';
import { checkWholeNumber } from '../shared/job-checks.js';
import { parseDuration, parseSize } from '../shared/sizes.js';
import { NATS_FLAG, number, SERVER_FLAGS, text, withEnvironment } from './flags.js';
import { aborted, untilStopped } from './signals.js';

/** The flags that `cluster` has too. */
export const COORDINATOR_FLAGS = {
  listen: { ...text, default: '127.0.0.1:7400', describe: 'Where to serve, as HOST:PORT. Port 0 takes a free one' },
  retention: { ...text, default: '24h', describe: 'How long finished jobs, their results, and uploads are kept' },
  'max-store': { ...text, describe: 'The most that results may take in JetStream, and that uploads may' },
  'max-jobs': { ...number, default: 4, describe: 'How many jobs run at once. The rest queue' },
  ...SERVER_FLAGS,
} as const;

const FLAGS = {
  ...NATS_FLAG,
  replicas: { ...number, default: 1, describe: 'On how many NATS servers everything is stored' },
  ...COORDINATOR_FLAGS,
} as const;

export async function coordinatorOptions(
  flags: InferredOptionTypes<typeof COORDINATOR_FLAGS>,
): Promise<Omit<CoordinatorOptions, 'nats' | 'replicas'>> {
  const { createLog } = await import('../shared/log.js');
  return {
    listen: flags.listen,
    token: checkToken(flags.token),
    insecure: flags.insecure,
    retention: parseDuration(flags.retention, '--retention'),
    maxBytes: flags['max-store'] === undefined ? undefined : parseSize(flags['max-store'], '--max-store'),
    maxJobs: checkWholeNumber(flags['max-jobs'], '--max-jobs', 1000),
    log: createLog('coordinator', flags['log-level']),
  };
}

export const coordinatorCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS>> = {
  command: 'coordinator',
  describe: 'Plan jobs and give their ranges to workers',
  builder: (argv) => withEnvironment(argv, FLAGS).example('$0 coordinator --nats nats://127.0.0.1:4222', ''),
  handler: (flags) =>
    untilStopped(async (signal) => {
      const options = await coordinatorOptions(flags);
      const replicas = checkWholeNumber(flags.replicas, '--replicas', 5);
      const { startCoordinator } = await import('../coordinator/server/coordinator-server.js');
      const coordinator = await startCoordinator({ ...options, nats: flags.nats, replicas });
      options.log.info(`ready on ${coordinator.address}`);
      await aborted(signal);
      await coordinator.close();
    }),
};
