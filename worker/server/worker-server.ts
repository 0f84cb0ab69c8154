import { advertisedAddress } from '../../shared/address.js';
import { checkExposure } from '../../shared/grpc/security.js';
import { type ListenOptions, serve } from '../../shared/grpc/serve.js';
import { connectNats, type NatsOptions } from '../../shared/nats/connection.js';
import { UploadStore } from '../../shared/nats/upload-store.js';
import type { Log } from '../../shared/runtime/log.js';
import { allowOutputs } from '../parts/output-access.js';
import { Worker } from '../worker.js';
import { ClusterFiles, type DataRoot } from './cluster-files.js';
import { Enlistment } from './enlist.js';
import { PeerLinks } from './peer-links.js';
import { type ServiceContext, workerService } from './worker-service.js';

/** A task lists every split of its job. */
const MAX_TASK_BYTES = 2 ** 28;

export interface WorkerServerOptions extends ListenOptions {
  coordinators: string[];
  nats: NatsOptions;
  /** HOST or HOST:PORT, if others reach the worker elsewhere than at `listen`. */
  advertise?: string;
  /** Where the metrics and the probes are served, if anywhere. */
  http?: string;
  threads: number;
  memory: number;
  dataRoot: DataRoot;
  /** The prefixes of the URLs that it may fetch. */
  allowedUrls: string[];
  /** The folders under which it may write. */
  allowedOutputs: string[];
  log: Log;
  onReady?(): void;
}

/** Serves as a worker. Once the signal is aborted, it finishes what it has been given and resolves. */
export async function runWorker(options: WorkerServerOptions, draining: AbortSignal): Promise<void> {
  const { threads, memory, dataRoot, security, coordinators, http, log, onReady = () => {} } = options;
  await checkExposure(options.listen, '--listen', security);
  if (http) await checkExposure(http, '--http', security);
  advertisedAddress(options.listen, options.advertise);
  const outputs = await allowOutputs(
    options.allowedOutputs,
    typeof dataRoot === 'object' ? dataRoot.folder : undefined,
  );
  const nats = await connectNats(options.nats);
  const files = new ClusterFiles(dataRoot, options.allowedUrls, new UploadStore(nats));
  const worker = new Worker({ threads, memory, files, outputs, takesTurns: true });
  const peers = new PeerLinks(security);
  const closers: (() => void)[] = [];
  let onTask: ServiceContext['onTask'] | undefined;
  try {
    await worker.ready();
    const service = workerService({ worker, nats, peers, log, onTask: (...args) => onTask?.(...args) });
    const serving = await serve({ WorkerService: service }, options, MAX_TASK_BYTES);
    closers.push(serving.close);
    peers.ownAddress = advertisedAddress(serving.address, options.advertise);
    const enlistment = new Enlistment(worker, {
      coordinators,
      security,
      self: { address: peers.ownAddress, threads, memory },
      log,
      isCutOff: () => !nats.isConnected,
      onId: (id) => {
        files.worker = id;
      },
      onReady,
    });
    if (http) {
      const [{ Metrics }, { serveHttp }] = await Promise.all([
        import('../../shared/http/metrics.js'),
        import('../../shared/http/serve-http.js'),
      ]);
      const metrics = new Metrics();
      metrics.gauge('worker_jobs', 'The jobs that this worker holds rows of.', () => worker.jobIds.length);
      metrics.gauge('worker_memory_used_bytes', 'What counts towards --memory.', () => worker.usedMemory);
      metrics.gauge('worker_memory_limit_bytes', 'Its --memory.', () => memory);
      const tasks = metrics.counter('worker_tasks_total', 'The tasks that have ended.', 'task', 'outcome');
      onTask = (task, outcome) => tasks.inc({ task, outcome });
      const whyNotReady = (): string | undefined => {
        if (draining.aborted) return 'This worker is draining.';
        return !nats.isConnected
          ? 'The connection to NATS is down.'
          : enlistment.isEnlisted
            ? undefined
            : 'No coordinator has this worker.';
      };
      const site = await serveHttp(http, security, { whyNotReady, metrics: metrics.registry });
      closers.push(site.close);
      log.info(`metrics and probes are at ${site.url}`);
    }
    await enlistment.run(draining);
  } finally {
    for (const close of closers) close();
    await worker.close();
    peers.close();
    await nats.close();
  }
}
