import { setTimeout } from 'node:timers/promises';
import { advertisedAddress } from '../../shared/address.js';
import { checkExposure } from '../../shared/grpc/security.js';
import { type ListenOptions, serve } from '../../shared/grpc/serve.js';
import { connectNats, type NatsOptions } from '../../shared/nats/connection.js';
import { makeStreams, type StoreOptions } from '../../shared/nats/set-up.js';
import type { Log } from '../../shared/runtime/log.js';
import type { JobEvents } from './job-queue.js';
import type { JobLimits } from './jobs.js';
import { joinService } from './join-service.js';
import { Leadership } from './leadership.js';
import { Lease } from './lease.js';
import { registryService } from './registry-service.js';
import { Relay } from './relay.js';

const MAX_REQUEST_BYTES = 4 * 2 ** 20;

/** How long a store that does not answer is waited for when the coordinator stops. */
const PARTING_MILLISECONDS = 2000;

export interface CoordinatorOptions extends ListenOptions, StoreOptions, JobLimits {
  nats: NatsOptions;
  /** HOST or HOST:PORT, at which the other coordinators reach it. With this, a standby passes calls on to the leader. */
  advertise?: string;
  /** Where the status page, the metrics and the probes are served, if anywhere. */
  http?: string;
  /** In milliseconds, as is how long finished jobs, their results, and uploads are kept. */
  heartbeat: number;
  retention: number;
  log: Log;
}

export interface Coordinator {
  address: string;
  /** False if another coordinator led when this one started. */
  leads: boolean;
  close(): Promise<void>;
}

/** Resolves once it leads, or knows that it has to wait. */
export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  const { security, heartbeat, log, http, advertise } = options;
  await checkExposure(options.listen, '--listen', security);
  if (http) await checkExposure(http, '--http', security);
  if (advertise) advertisedAddress(options.listen, advertise);
  const nats = await connectNats(options.nats);
  const leadership = new Leadership();
  const { leading } = leadership;
  const relay = new Relay(security);
  const closers = [(): void => relay.follow(undefined)];
  let lease: Lease | undefined;
  const close = async (): Promise<void> => {
    leadership.stop();
    await Promise.race([lease?.release(), setTimeout(PARTING_MILLISECONDS, undefined, { ref: false })]);
    for (const closer of closers) closer();
    await nats.close();
  };

  try {
    await makeStreams(nats, options);
    const services = {
      JoinService: relay.around('JoinService', joinService(leading, nats)),
      RegistryService: relay.around('RegistryService', registryService({ ...options, leading, nats })),
    };
    const serving = await serve(services, options, MAX_REQUEST_BYTES);
    closers.push(serving.close);
    serving.setHealthy(false);
    let events: JobEvents = {};
    if (http) {
      const status = await (await import('./status/serve-status.js')).serveStatus(http, security, {
        ...options,
        leading,
        nats,
        relay,
      });
      closers.push(status.close);
      events = status.events;
      log.info(`the status page is at ${status.url}`);
    }

    const ownAddress = advertise ? advertisedAddress(serving.address, advertise) : serving.address;
    lease = new Lease(nats, ownAddress, heartbeat);
    const onStandby = (leader: string | undefined): void =>
      relay.follow(advertise && leader !== ownAddress ? leader : undefined);
    const onChange = (leads: boolean): void => {
      relay.follow(undefined);
      serving.setHealthy(leads);
    };
    const leads = await leadership.start({ ...options, nats, events, lease, onChange, onStandby });
    return { address: serving.address, leads, close };
  } catch (error) {
    await close();
    throw error;
  }
}
