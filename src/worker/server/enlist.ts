import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { AbortScope, sleep } from '../../shared/concurrency.js';
import { messageOf, UnavailableError } from '../../shared/errors.js';
import { Link } from '../../shared/grpc/link.js';
import { HEARTBEAT_MILLISECONDS, type Heartbeat, type HeartbeatAnswer } from '../../shared/grpc/payload.js';
import type { Log } from '../../shared/log.js';
import { RELEASE } from '../../shared/release.js';
import type { Worker } from '../worker.js';

const RETRY_MILLISECONDS = 500;

export interface Enlistment {
  coordinators: string[];
  token?: string;
  self: Pick<Heartbeat, 'address' | 'threads' | 'memory'>;
  log: Log;
  onReady(): void;
}

/** Keeps a worker in the cluster until the signal is aborted. It throws if a coordinator refuses the worker. */
export async function stayEnlisted(worker: Worker, enlistment: Enlistment, signal: AbortSignal): Promise<void> {
  const { coordinators, token, log } = enlistment;
  let lastCause = '';
  for (let tries = 0; !signal.aborted; tries++) {
    const coordinator = coordinators[tries % coordinators.length];
    const link = new Link('RegistryService', coordinator, token);
    const scope = new AbortScope(signal);
    try {
      await enlist(worker, link, enlistment, scope.signal, (id) => {
        lastCause = '';
        log.info({ worker: id, coordinator }, `ready on ${enlistment.self.address}`);
        enlistment.onReady();
      });
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof UnavailableError)) throw error;
      if (lastCause === '') log.warn({ cause: messageOf(error) }, 'waiting for a coordinator');
      lastCause = messageOf(error);
    } finally {
      scope.abort();
      scope.close();
      link.close();
      // The coordinator counts this worker's splits as lost, and has them scanned again.
      await Promise.all(worker.jobIds.map((job) => worker.release(job)));
    }
    await sleep(RETRY_MILLISECONDS, signal).catch(() => {});
  }
}

async function enlist(
  worker: Worker,
  link: Link,
  { self }: Enlistment,
  signal: AbortSignal,
  onAccepted: (id: string) => void,
): Promise<void> {
  const workerId = `${hostname()}-${process.pid}-${randomBytes(2).toString('hex')}`;
  async function* heartbeats(): AsyncGenerator<Heartbeat> {
    for (;;) {
      yield { workerId, ...self, release: RELEASE };
      await sleep(HEARTBEAT_MILLISECONDS, signal);
    }
  }

  // A job may be newer than one answer, but not newer than the next.
  let answers = 0;
  let unlisted: string[] = [];
  for await (const { runningJobs } of link.exchange<HeartbeatAnswer>('Enlist', heartbeats(), signal)) {
    if (answers++ === 0) onAccepted(workerId);
    const ended = unlisted.filter((job) => !runningJobs.includes(job));
    unlisted = worker.jobIds.filter((job) => !runningJobs.includes(job));
    for (const job of ended) void worker.release(job);
  }
}
