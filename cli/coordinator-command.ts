import type { CommandModule, InferredOptionTypes } from 'yargs';
import type { CoordinatorOptions } from '../coordinator/server/coordinator-server.js';
import { checkWholeNumber } from '../shared/job/option-types.js';
import { parseDuration, parseSize } from '../shared/runtime/sizes.js';
import { number, text, withEnvironment } from './flags.js';
import { NATS_FLAGS, natsOptions, SERVER_FLAGS, serverSecurity } from './security-flags.js';
import { aborted, untilStopped } from './signals.js';

/** The flags that `cluster` has too. */
export const COORDINATOR_FLAGS = {
  listen: { ...text, default: '127.0.0.1:7400', describe: 'Where to serve, as HOST:PORT. Port 0 takes a free one' },
  http: { ...text, default: '127.0.0.1:0', describe: 'Where to serve the status page, metrics and probes' },
  retention: { ...text, default: '24h', describe: 'How long finished jobs, their results, and uploads are kept' },
  'max-store': { ...text, describe: 'The most that results may take in JetStream, and that uploads may' },
  'max-upload': { ...text, default: '8GB', describe: 'The largest file that a client may upload' },
  'max-jobs': { ...number, default: 4, describe: 'How many jobs run at once. The rest queue' },
  'max-queue': { ...number, default: 1000, describe: 'How many jobs may queue. More are refused' },
  heartbeat: {
    ...text,
    default: '1s',
    describe: 'How often servers show that they are there. One that misses ten is lost',
  },
  ...SERVER_FLAGS,
} as const;

const FLAGS = {
  ...NATS_FLAGS,
  advertise: { ...text, describe: 'Its HOST or HOST:PORT for other coordinators. A standby then passes calls on' },
  replicas: { ...number, describe: 'On how many NATS servers everything is stored. Default: as it is, or 1' },
  ...COORDINATOR_FLAGS,
} as const;

export async function coordinatorOptions(
  flags: InferredOptionTypes<typeof COORDINATOR_FLAGS>,
): Promise<Omit<CoordinatorOptions, 'nats' | 'replicas'>> {
  const { createLog } = await import('../shared/runtime/log.js');
  return {
    listen: flags.listen,
    http: flags.http,
    security: serverSecurity(flags),
    heartbeat: Math.ceil(parseDuration(flags.heartbeat, '--heartbeat')),
    retention: parseDuration(flags.retention, '--retention'),
    maxBytes: flags['max-store'] === undefined ? undefined : parseSize(flags['max-store'], '--max-store'),
    maxUpload: parseSize(flags['max-upload'], '--max-upload'),
    maxJobs: checkWholeNumber(flags['max-jobs'], '--max-jobs', 1000),
    maxQueue: checkWholeNumber(flags['max-queue'], '--max-queue', 1_000_000),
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
      const replicas = flags.replicas === undefined ? undefined : checkWholeNumber(flags.replicas, '--replicas', 5);
      const { startCoordinator } = await import('../coordinator/server/coordinator-server.js');
      const coordinator = await startCoordinator({
        ...options,
        nats: natsOptions(flags, options.security),
        replicas,
        advertise: flags.advertise,
      });
      options.log.info(`ready on ${coordinator.address}${coordinator.leads ? '' : ' as a standby'}`);
      await aborted(signal);
      await coordinator.close();
    }),
};
