import type { UntypedServiceImplementation } from '@grpc/grpc-js';
import { parseAddress } from '../../shared/address.js';
import { UnavailableError, UsageError } from '../../shared/errors.js';
import { bidiStream } from '../../shared/grpc/handlers.js';
import { HEARTBEAT_MILLISECONDS, type Heartbeat, type HeartbeatAnswer } from '../../shared/grpc/payload.js';
import type { Log } from '../../shared/log.js';
import type { Nats } from '../../shared/nats/connection.js';
import { RELEASE } from '../../shared/release.js';
import type { Roster } from '../roster.js';
import { RemoteWorker } from './remote-worker.js';

const MISSED_HEARTBEATS = 10;

export interface Registry {
  roster: Roster;
  nats: Nats;
  token?: string;
  log: Log;
  runningJobs(): string[];
}

export function registryService(registry: Registry): UntypedServiceImplementation {
  return { Enlist: bidiStream((heartbeats: AsyncIterable<Heartbeat>, signal) => enlist(registry, heartbeats, signal)) };
}

async function* enlist(
  { roster, nats, token, log, runningJobs }: Registry,
  heartbeats: AsyncIterable<Heartbeat>,
  signal: AbortSignal,
): AsyncGenerator<HeartbeatAnswer> {
  let worker: RemoteWorker | undefined;
  let missed = 0;
  // Ticks are counted, and not time, so that a pause of the coordinator itself does not lose every worker.
  const watch = setInterval(() => {
    if (++missed > MISSED_HEARTBEATS) worker?.lose('its heartbeats stopped');
  }, HEARTBEAT_MILLISECONDS);
  const end = (): void => {
    clearInterval(watch);
    worker?.lose('its connection ended');
  };
  signal.addEventListener('abort', end);
  try {
    for await (const heartbeat of heartbeats) {
      missed = 0;
      if (worker?.lost.aborted)
        throw new UnavailableError('This worker was silent for too long, and must enlist again.');
      if (!worker) {
        const enlisted = new RemoteWorker(checkHeartbeat(heartbeat, roster), nats, token);
        const { id, address, threads, lost } = enlisted;
        lost.addEventListener('abort', () => log.warn({ worker: id }, lost.reason.message));
        log.info({ worker: id, address, threads }, 'a worker enlisted');
        roster.add(enlisted);
        worker = enlisted;
      }
      yield { runningJobs: runningJobs() };
    }
  } finally {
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
