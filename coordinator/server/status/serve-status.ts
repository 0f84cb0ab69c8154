import { messageOf, UnavailableError } from '../../../shared/errors.js';
import { fromPayload, type Payload } from '../../../shared/grpc/payload.js';
import type { ServerSecurity } from '../../../shared/grpc/security.js';
import { Metrics } from '../../../shared/http/metrics.js';
import { type HttpAnswer, type HttpServing, serveHttp } from '../../../shared/http/serve-http.js';
import type { Nats } from '../../../shared/nats/connection.js';
import type { StoreOptions } from '../../../shared/nats/set-up.js';
import type { JobEvents } from '../job-queue.js';
import type { Relay } from '../relay.js';
import type { Term } from '../term.js';
import { statusPage } from './status-page.js';
import { storeUseOf } from './store-use.js';

const JOBS_SHOWN = 25;
const LEADER_MILLISECONDS = 4000;
const NATS_IS_DOWN = 'The connection to NATS is down.';

interface Watched extends StoreOptions {
  /** Throws while the coordinator is a standby. */
  leading(): Term;
  nats: Nats;
}

/** The coordinator's page, metrics and probes. */
export async function serveStatus(
  listen: string,
  security: ServerSecurity,
  watched: Watched & { relay: Relay },
): Promise<HttpServing & { events: JobEvents }> {
  const { leading, nats, relay, maxBytes } = watched;
  const whyNotLeading = (): string | undefined => {
    try {
      leading();
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  };
  const metrics = new Metrics();
  const gauge = (name: string, help: string, read: (term: Term) => number): void =>
    metrics.gauge(name, help, () => (whyNotLeading() ? 0 : read(leading())));
  gauge('leader', '1 if this coordinator leads.', () => 1);
  gauge('workers', 'The workers that take tasks.', ({ roster }) => roster.workers.length);
  const ofWorkers =
    (field: 'memory' | 'usedMemory') =>
    ({ roster }: Term) =>
      roster.workers.reduce((sum, worker) => sum + worker[field], 0);
  gauge('workers_memory_used_bytes', "What counts towards all workers' --memory.", ofWorkers('usedMemory'));
  gauge('workers_memory_limit_bytes', "All workers' --memory.", ofWorkers('memory'));
  metrics.gauges(
    'store_used_bytes',
    'What one replica of the store holds.',
    'kind',
    async () => (await storeUseOf(nats)) ?? {},
  );
  if (maxBytes) gauge('store_limit_bytes', 'Its --max-store.', () => maxBytes);
  gauge('jobs_running', 'The jobs that run.', ({ jobs }) => jobs.queue.runningKeys.length);
  gauge('jobs_queued', 'The jobs that wait for their turn.', ({ jobs }) => jobs.queue.waiting);
  const finished = metrics.counter('jobs_finished_total', 'The jobs that have finished.', 'state');
  const results = metrics.counter('results_total', 'The result rows of the jobs that succeeded.');
  const retries = metrics.counter('retries_total', 'The tasks that were tried again.');
  const seconds = metrics.seconds('job_seconds', 'How long the jobs that succeeded ran.');
  const events: JobEvents = {
    onRetry: () => retries.inc(),
    onFinished({ state, stats }) {
      finished.inc({ state });
      results.inc(stats?.pairs ?? 0);
      if (stats) seconds.observe(stats.seconds.total);
    },
  };

  const whyNotReady = (): string | undefined =>
    (relay.hasLeader ? undefined : whyNotLeading()) ?? (nats.isConnected ? undefined : NATS_IS_DOWN);
  const askLeader = async (): Promise<HttpAnswer> =>
    fromPayload(
      await relay.ask<Payload>('RegistryService', 'StatusPage', [{}], AbortSignal.timeout(LEADER_MILLISECONDS)),
    );
  const page = (): Promise<HttpAnswer> =>
    (relay.hasLeader ? askLeader() : leaderPage(watched)).catch((error) =>
      statusPage({ workers: [], jobs: [], problem: messageOf(error) }),
    );
  return { ...(await serveHttp(listen, security, { whyNotReady, metrics: metrics.registry, page })), events };
}

/** Throws if this coordinator is a standby, or has no store. */
export async function leaderPage({ leading, nats, maxBytes }: Watched): Promise<HttpAnswer> {
  const { roster, jobs } = leading();
  if (!nats.isConnected) throw new UnavailableError(NATS_IS_DOWN);
  // However many have come since, the jobs that run are shown.
  const running = jobs.queue.all.filter(({ record }) => record.state === 'running');
  const [newest, store] = await Promise.all([jobs.list(JOBS_SHOWN, ''), storeUseOf(nats)]);
  return statusPage({ workers: roster.workers, jobs: [...new Set([...running, ...newest.jobs])], store, maxBytes });
}
