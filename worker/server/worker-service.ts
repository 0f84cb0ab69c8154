// The service of worker.proto.
import type { UntypedServiceImplementation } from '@grpc/grpc-js';
import { toFailure } from '../../shared/errors.js';
import { serverStream, unary } from '../../shared/grpc/handlers.js';
import { fromPayload, type Payload, toPayload } from '../../shared/grpc/payload.js';
import type { CombineTask, JoinTask, StreamTask } from '../../shared/job/join-tasks.js';
import type { FolderTask, MergeTask } from '../../shared/job/parts.js';
import type { PullRequest, ShapesRequest } from '../../shared/job/pulls.js';
import type { OpenTask, ScanTask } from '../../shared/job/scan-tasks.js';
import { StoredOutput } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { Log } from '../../shared/runtime/log.js';
import type { Peers } from '../exchange/peers.js';
import type { Worker } from '../worker.js';
import { inChunks } from './chunks.js';

export interface ServiceContext {
  worker: Worker;
  nats: Nats;
  peers: Peers;
  log: Log;
  onTask(task: string, outcome: 'done' | 'failed' | 'cancelled'): void;
}

export function workerService({ worker, nats, peers, log, onTask }: ServiceContext): UntypedServiceImplementation {
  const task = <Task extends { job: string }>(
    name: string,
    run: (task: Task, signal: AbortSignal) => Promise<unknown>,
  ) =>
    unary(async (request: Payload, signal) => {
      const given = fromPayload<Task>(request);
      // A job's key is its id and its coordinator's epoch.
      const about = { job: String(given?.job).split('.')[0], task: name };
      try {
        const result = await run(given, signal);
        log.debug(about, 'a task is done');
        onTask(name, 'done');
        return toPayload(result);
      } catch (error) {
        if (!signal.aborted) log.warn({ ...about, failure: toFailure(error) }, 'a task failed');
        onTask(name, signal.aborted ? 'cancelled' : 'failed');
        throw error;
      }
    });
  return {
    Open: task('open', (open: OpenTask, signal) => worker.open(open, signal)),
    Scan: task('scan', (scan: ScanTask, signal) => worker.scan(scan, signal)),
    Join: task('join', async (join: JoinTask, signal) => {
      await worker.join(join, new StoredOutput(nats, join.attempt, signal), signal, peers);
    }),
    Stream: task('stream', async (stream: StreamTask, signal) => {
      await worker.stream(stream, new StoredOutput(nats, stream.attempt, signal), signal);
    }),
    Combine: task('combine', async (combine: CombineTask, signal) => {
      await worker.combine(combine, new StoredOutput(nats, combine.attempt, signal), signal);
    }),
    Merge: task('merge', (merge: MergeTask, signal) => worker.merge(merge, signal)),
    Folder: task('folder', (folder: FolderTask, signal) => worker.folder(folder, signal)),
    // Once it has answered, nothing more of the job is on its way to the store.
    Release: task('release', async ({ job }: { job: string }) => {
      if (worker.jobIds.includes(job)) log.info({ job: job.split('.')[0] }, 'its part in a job is over');
      const released = await worker.release(job);
      if (nats.isConnected) await nats.flush();
      return released;
    }),
    PullRows: serverStream(async function* (payload: Payload, signal) {
      const request = fromPayload<PullRequest>(payload);
      yield* inChunks(worker.rowsOf(request.job).pullRows(request, signal));
    }),
    PullShapes: serverStream(async function* (payload: Payload) {
      const request = fromPayload<ShapesRequest>(payload);
      yield* inChunks(worker.rowsOf(request.job).shapesOf(request));
    }),
  };
}
