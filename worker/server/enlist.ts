import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { messageOf, UnavailableError } from '../../shared/errors.js';
import { Link } from '../../shared/grpc/link.js';
import { type Heartbeat, type HeartbeatAnswer, MISSED_HEARTBEATS } from '../../shared/grpc/payload.js';
import type { Security } from '../../shared/grpc/security.js';
import { AbortScope, onAbort, sleep } from '../../shared/runtime/concurrency.js';
import type { Log } from '../../shared/runtime/log.js';
import { RELEASE } from '../../shared/runtime/release.js';
import type { Worker } from '../worker.js';

const RETRY_MILLISECONDS = 250;
const FIRST_HEARTBEAT_MILLISECONDS = 1000;

/** Kubernetes and systemd wait 30 seconds and more before they kill a process. */
const DRAIN_MILLISECONDS = 25_000;

export interface EnlistmentOptions {
  coordinators: string[];
  security: Security;
  self: Pick<Heartbeat, 'address' | 'threads' | 'memory'>;
  log: Log;
  isCutOff(): boolean;
  /** It has a new id each time that it enlists. */
  onId(id: string): void;
  onReady(): void;
}

/** Keeps a worker in the cluster, with whichever coordinator leads. */
export class Enlistment {
  isEnlisted = false;
  private readonly worker: Worker;
  private readonly options: EnlistmentOptions;
  private heartbeat = FIRST_HEARTBEAT_MILLISECONDS;

  constructor(worker: Worker, options: EnlistmentOptions) {
    this.worker = worker;
    this.options = options;
  }

  /** Once `draining` is aborted, it finishes what it has been given, and resolves. It throws if a coordinator refuses it. */
  async run(draining: AbortSignal): Promise<void> {
    const { worker } = this;
    const { coordinators, security, log } = this.options;
    for (let tries = 0, hasComplained = false; !draining.aborted; tries++) {
      const coordinator = coordinators[tries % coordinators.length];
      const link = new Link('RegistryService', coordinator, security);
      try {
        await this.enlist(link, draining, (id) => {
          hasComplained = false;
          log.info({ worker: id, coordinator }, `ready on ${this.options.self.address}`);
          this.options.onReady();
        });
      } catch (error) {
        if (draining.aborted) return;
        if (!(error instanceof UnavailableError)) throw error;
        if (!hasComplained) log.warn({ cause: messageOf(error) }, 'waiting for a coordinator');
        hasComplained = true;
      } finally {
        this.isEnlisted = false;
        link.close();
        // The coordinator counts this worker's splits as lost, and has them scanned again.
        await Promise.all(worker.jobIds.map((job) => worker.release(job)));
      }
      await sleep(RETRY_MILLISECONDS, draining).catch(() => {});
    }
  }

  private async enlist(link: Link, draining: AbortSignal, onAccepted: (id: string) => void): Promise<void> {
    const { worker } = this;
    const workerId = `${hostname()}-${process.pid}-${randomBytes(2).toString('hex')}`;
    this.options.onId(workerId);
    const scope = new AbortScope();
    const { signal } = scope;
    const detach = onAbort(draining, () => {
      if (!this.isEnlisted) scope.abort(draining.reason);
      else this.options.log.info('draining');
      sleep(DRAIN_MILLISECONDS, signal).then(
        () => scope.abort(draining.reason),
        () => {},
      );
    });
    const pulse = { unanswered: 0 };
    // A job may be newer than one answer, but not newer than the next.
    let unlisted: string[] = [];
    try {
      const answers = link.exchange<HeartbeatAnswer>(
        'Enlist',
        this.heartbeats(workerId, pulse, draining, signal),
        signal,
      );
      for await (const { runningJobs, heartbeatMilliseconds, mayLeave } of answers) {
        pulse.unanswered = 0;
        this.heartbeat = heartbeatMilliseconds;
        if (mayLeave) return;
        if (!this.isEnlisted) onAccepted(workerId);
        this.isEnlisted = true;
        const ended = unlisted.filter((job) => !runningJobs.includes(job));
        unlisted = worker.jobIds.filter((job) => !runningJobs.includes(job));
        for (const job of ended) void worker.release(job);
      }
    } finally {
      detach();
      scope.abort();
    }
  }

  private async *heartbeats(
    workerId: string,
    pulse: { unanswered: number },
    draining: AbortSignal,
    signal: AbortSignal,
  ): AsyncGenerator<Heartbeat> {
    for (;;) {
      if (pulse.unanswered++ > MISSED_HEARTBEATS) throw new UnavailableError('The coordinator has stopped answering.');
      const { self, isCutOff } = this.options;
      const { usedMemory } = this.worker;
      yield { workerId, ...self, usedMemory, release: RELEASE, draining: draining.aborted, cutOff: isCutOff() };
      // The news of a drain does not wait for the next beat.
      const pause = draining.aborted ? new AbortScope(signal) : new AbortScope(signal, draining);
      await sleep(this.heartbeat, pause.signal).catch(() => {});
      pause.close();
      signal.throwIfAborted();
    }
  }
}
