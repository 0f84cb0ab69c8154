import {
  type Coordinator,
  type CoordinatorOptions,
  startCoordinator,
} from '../../coordinator/server/coordinator-server.js';
import { UnavailableError } from '../../shared/errors.js';
import { aborted } from '../signals.js';
import { Child } from './child.js';
import type { NatsReady } from './nats-keeper.js';
import type { WorkerSettings } from './worker-child.js';

export interface LocalClusterOptions {
  coordinator: Omit<CoordinatorOptions, 'nats' | 'replicas'>;
  worker: Pick<WorkerSettings, 'threads' | 'memory' | 'dataRoot' | 'allowedUrls' | 'allowedOutputs'>;
  count: number;
}

export interface LocalCluster {
  address: string;
  /** Rejects if nats-server ends, or every worker does. */
  broken: Promise<never>;
  close(): Promise<void>;
}

/** nats-server and the workers as children, and the coordinator in this process. Resolves when all are ready. */
export async function startLocalCluster(options: LocalClusterOptions, signal: AbortSignal): Promise<LocalCluster> {
  const { security, log } = options.coordinator;
  const keeper = new Child<object, NatsReady>(new URL('./nats-keeper.js', import.meta.url), {});
  const workers: Child<WorkerSettings, null>[] = [];
  let coordinator: Coordinator | undefined;
  const close = async (): Promise<void> => {
    await coordinator?.close();
    await Promise.all(workers.map((worker) => worker.stop()));
    await keeper.stop();
  };
  try {
    const { url, folder } = await keeper.ready;
    coordinator = await startCoordinator({ ...options.coordinator, nats: { urls: url } });
    const { address } = coordinator;
    const settings: WorkerSettings = {
      ...options.worker,
      coordinators: [address.replace(/^0\.0\.0\.0:/, '127.0.0.1:').replace(/^\[::\]:/, '[::1]:')],
      nats: { urls: url },
      listen: '127.0.0.1:0',
      security,
      // The one "ready" line is the cluster's own.
      logLevel: log.level === 'silent' ? 'silent' : 'error',
    };
    const module = new URL('./worker-child.js', import.meta.url);
    while (workers.length < options.count) workers.push(new Child(module, settings, { TMPDIR: folder }));
    await Promise.race([Promise.all(workers.map(({ ready }) => ready)), aborted(signal)]);
    signal.throwIfAborted();

    const ends = [
      keeper.exited.then(() => 'nats-server'),
      Promise.all(workers.map(({ exited }) => exited)).then(() => 'Every worker'),
    ];
    const broken = Promise.race(ends).then((who) =>
      Promise.reject(new UnavailableError(`${who} of the cluster has ended.`)),
    );
    broken.catch(() => {});
    return { address, broken, close };
  } catch (error) {
    await close();
    throw error;
  }
}
