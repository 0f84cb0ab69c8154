import type { UntypedServiceImplementation } from '@grpc/grpc-js';
import { parseAddress } from '../../shared/address.js';
import { UnavailableError, UsageError } from '../../shared/errors.js';
import { bidiStream, unary } from '../../shared/grpc/handlers.js';
import { type Heartbeat, type HeartbeatAnswer, MISSED_HEARTBEATS, toPayload } from '../../shared/grpc/payload.js';
import type { Security } from '../../shared/grpc/security.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { StoreOptions } from '../../shared/nats/set-up.js';
import { onAbort } from '../../shared/runtime/concurrency.js';
import type { Log } from '../../shared/runtime/log.js';
import { RELEASE } from '../../shared/runtime/release.js';
import type { Roster } from '../dispatch/roster.js';
import { RemoteWorker } from './remote-worker.js';
import type { Term } from './term.js';

export interface Registry extends StoreOptions {
  /** Throws while this coordinator is a standby. */
  leading(): Term;
  nats: Nats;
  security: Security;
  log: Log;
}

export function registryService(registry: Registry): UntypedServiceImplementation {
  return {
    Enlist: bidiStream((heartbeats: AsyncIterable<Heartbeat>, signal) => enlist(registry, heartbeats, signal)),
    StatusPage: unary(async () => toPayload(await (await import('./status/serve-status.js')).leaderPage(registry))),
  };
}

async function* enlist(
  { leading, nats, security, log }: Registry,
  heartbeats: AsyncIterable<Heartbeat>,
  signal: AbortSignal,
): AsyncGenerator<HeartbeatAnswer> {
  const { roster, jobs, heartbeat: heartbeatMilliseconds, signal: termSignal, noRoom } = leading();
  if (noRoom) throw new UnavailableError(noRoom.message);
  let worker: RemoteWorker | undefined;
  let missed = 0;
  // Ticks are counted, and not time, so that a pause of the coordinator itself does not lose every worker.
  const watch = setInterval(() => {
    if (++missed > MISSED_HEARTBEATS) worker?.lose('its heartbeats stopped');
  }, heartbeatMilliseconds);
  const end = (): void => {
    clearInterval(watch);
    worker?.lose(worker.leaving.aborted ? 'it has left' : 'its connection ended');
  };
  const detachers = [signal, termSignal].map((own) => onAbort(own, end));
  try {
    for await (const heartbeat of heartbeats) {
      missed = 0;
      termSignal.throwIfAborted();
      if (worker?.lost.aborted)
        throw new UnavailableError('This worker was silent for too long, and must enlist again.');
      if (!worker) {
        const enlisted = new RemoteWorker(checkHeartbeat(heartbeat, roster), nats, security);
        const { id, address, threads, lost } = enlisted;
        lost.addEventListener('abort', () => termSignal.aborted || log.warn({ worker: id }, lost.reason.message));
        log.info({ worker: id, address, threads }, 'a worker enlisted');
        roster.add(enlisted);
        worker = enlisted;
      }
      worker.usedMemory = heartbeat.usedMemory;
      if (heartbeat.draining) worker.drain();
      if (heartbeat.cutOff !== worker.isCutOff) {
        worker.isCutOff = heartbeat.cutOff;
        if (worker.isCutOff) log.warn({ worker: worker.id }, 'a worker has lost NATS');
        else log.info({ worker: worker.id }, 'a worker has NATS again');
      }
      yield {
        runningJobs: jobs.queue.runningKeys,
        heartbeatMilliseconds,
        mayLeave: heartbeat.draining && worker.users === 0,
      };
    }
  } finally {
    for (const detach of detachers) detach();
    end();
  }
}

function checkHeartbeat(heartbeat: Heartbeat, roster: Roster): Heartbeat {
  const { release, address, threads } = heartbeat;
  if (release !== RELEASE) throw new UsageError(`The coordinator runs sweepjoin ${RELEASE}, and so must its workers.`);
  parseAddress(address, '--advertise');
  if (threads < 1) throw new UsageError('A worker needs a thread.');
  // Rows are found by their worker's address. One that restarts gets it back when its old self is lost.
  if (roster.workers.some((worker) => worker.address === address)) {
    throw new UnavailableError(`Another worker has the address ${address}. Check --advertise.`);
  }
  return heartbeat;
}
