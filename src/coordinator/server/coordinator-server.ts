import { AbortScope, sleep } from '../../shared/concurrency.js';
import { messageOf } from '../../shared/errors.js';
import { checkExposure, type ListenOptions, serve } from '../../shared/grpc/serve.js';
import type { Log } from '../../shared/log.js';
import { connectNats } from '../../shared/nats/connection.js';
import { type StoreOptions, setUpStreams } from '../../shared/nats/streams.js';
import { Roster } from '../roster.js';
import { Jobs } from './jobs.js';
import { joinService } from './join-service.js';
import { registryService } from './registry-service.js';

const MAX_REQUEST_BYTES = 4 * 2 ** 20;

export interface CoordinatorOptions extends ListenOptions, StoreOptions {
  nats: string;
  /** How long finished jobs, their results, and uploads are kept, in milliseconds. */
  retention: number;
  maxJobs: number;
  log: Log;
}

export interface Coordinator {
  address: string;
  roster: Roster;
  close(): Promise<void>;
}

export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  const { token, maxJobs, log } = options;
  await checkExposure(options);
  const nats = await connectNats(options.nats);
  const roster = new Roster();
  const jobs = new Jobs({ roster, nats, log, maxJobs });
  const lifetime = new AbortScope();
  try {
    await setUpStreams(nats, options);
    const services = {
      JoinService: joinService(jobs, nats),
      RegistryService: registryService({ roster, nats, token, log, runningJobs: () => jobs.queue.runningIds }),
    };
    // The port comes first. A coordinator that is started twice by mistake must not touch the other's jobs.
    const serving = await serve(services, options, MAX_REQUEST_BYTES);
    await jobs.load().catch((error) => {
      serving.close();
      throw error;
    });
    void applyRetention(jobs, options, lifetime.signal);
    const close = async (): Promise<void> => {
      lifetime.abort();
      await jobs.queue.close();
      serving.close();
      await nats.close();
    };
    return { address: serving.address, roster, close };
  } catch (error) {
    await jobs.queue.close();
    await nats.close();
    throw error;
  }
}

async function applyRetention(jobs: Jobs, { retention, log }: CoordinatorOptions, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      await sleep(Math.min(60_000, retention / 4), signal);
      await jobs.removeOlderThan(new Date(Date.now() - retention).toISOString());
    } catch (error) {
      if (!signal.aborted) log.warn({ cause: messageOf(error) }, 'old jobs could not be removed');
    }
  }
}
