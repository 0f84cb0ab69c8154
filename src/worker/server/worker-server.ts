import type { UntypedServiceImplementation } from '@grpc/grpc-js';
import { parseAddress } from '../../shared/address.js';
import { UsageError } from '../../shared/errors.js';
import { serverStream, unary } from '../../shared/grpc/handlers.js';
import { fromPayload, type Payload, toPayload } from '../../shared/grpc/payload.js';
import { checkExposure, type ListenOptions, serve } from '../../shared/grpc/serve.js';
import type { Log } from '../../shared/log.js';
import { StoredOutput } from '../../shared/nats/attempts.js';
import { connectNats, type Nats } from '../../shared/nats/connection.js';
import { UploadStore } from '../../shared/nats/upload-store.js';
import type { CombineTask, JoinTask, OpenTask, PullRequest, ScanTask, ShapesRequest } from '../../shared/tasks.js';
import type { Peers } from '../exchange/range-rows.js';
import { Worker } from '../worker.js';
import { ClusterFiles, type DataRoot } from './cluster-files.js';
import { stayEnlisted } from './enlist.js';
import { PeerLinks } from './peer-links.js';

/** A task lists every split of its job. */
const MAX_TASK_BYTES = 2 ** 28;

export interface WorkerServerOptions extends ListenOptions {
  coordinators: string[];
  nats: string;
  /** HOST or HOST:PORT, if others reach the worker elsewhere than at `listen`. */
  advertise?: string;
  threads: number;
  memory: number;
  dataRoot: DataRoot;
  /** The prefixes of the URLs that it may fetch. */
  allowedUrls: string[];
  log: Log;
  onReady?(): void;
}

/** Serves as a worker until the signal is aborted. */
export async function runWorker(options: WorkerServerOptions, signal: AbortSignal): Promise<void> {
  const { threads, memory, dataRoot, token, coordinators, log, onReady = () => {} } = options;
  await checkExposure(options);
  advertisedAddress(options.listen, options.advertise);
  const nats = await connectNats(options.nats);
  const uploads = new UploadStore(nats);
  const worker = new Worker({ threads, memory, files: new ClusterFiles(dataRoot, options.allowedUrls, uploads) });
  const peers = new PeerLinks(token);
  try {
    await worker.ready();
    const serving = await serve({ WorkerService: workerService(worker, nats, peers) }, options, MAX_TASK_BYTES);
    peers.ownAddress = advertisedAddress(serving.address, options.advertise);
    const self = { address: peers.ownAddress, threads, memory };
    await stayEnlisted(worker, { coordinators, token, self, log, onReady }, signal).finally(serving.close);
  } finally {
    await worker.close();
    peers.close();
    await nats.close();
  }
}

function advertisedAddress(listening: string, advertise: string | undefined): string {
  const { host, port } = parseAddress(listening, '--listen');
  if (advertise === undefined && (host === '0.0.0.0' || host === '[::]')) {
    throw new UsageError(`Others cannot reach a worker at ${host}. Give its own name or address with --advertise.`);
  }
  const address = advertise === undefined ? listening : /:\d+$/.test(advertise) ? advertise : `${advertise}:${port}`;
  parseAddress(address, '--advertise');
  return address;
}

function workerService(worker: Worker, nats: Nats, peers: Peers): UntypedServiceImplementation {
  const task = <Task>(run: (task: Task, signal: AbortSignal) => Promise<unknown>) =>
    unary(async (request: Payload, signal) => toPayload(await run(fromPayload(request), signal)));
  return {
    Open: task((open: OpenTask, signal) => worker.open(open, signal)),
    Scan: task((scan: ScanTask, signal) => worker.scan(scan, signal)),
    Join: task(async (join: JoinTask, signal) => {
      await worker.join(join, new StoredOutput(nats, join.attempt), signal, peers);
    }),
    Combine: task(async (combine: CombineTask, signal) => {
      await worker.combine(combine, new StoredOutput(nats, combine.attempt), signal);
    }),
    // Once it has answered, nothing more of the job is on its way to the store.
    Release: task((job: string) => worker.release(job).then(() => nats.flush())),
    PullRows: serverStream(async function* (payload: Payload, signal) {
      const request = fromPayload<PullRequest>(payload);
      yield* worker.rowsOf(request.job).pullRows(request, signal);
    }),
    PullShapes: serverStream(async function* (payload: Payload, signal) {
      const request = fromPayload<ShapesRequest>(payload);
      yield* worker.rowsOf(request.job).pullShapes(request, signal);
    }),
  };
}
