import { randomBytes } from 'node:crypto';
import { ClusterRunner } from '../../client/cluster/cluster-runner.js';
import { CoordinatorClient } from '../../client/cluster/coordinator-client.js';
import type { Resources } from '../../client/options.js';
import type { Runner } from '../../client/runner.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { createLog } from '../../shared/runtime/log.js';
import { startLocalCluster } from './local-cluster.js';

const A_YEAR = 365 * 86_400_000;

/** Runs jobs on a cluster of its own. Its workers read any path that the user can, so only it has their token. */
export async function startPrivateRunner(
  count: number,
  resources: Resources,
  allowedOutputs: string[],
  signal: AbortSignal,
): Promise<Runner> {
  const security = { token: randomBytes(24).toString('hex') };
  const coordinator = {
    listen: '127.0.0.1:0',
    security,
    heartbeat: 1000,
    maxQueue: 1,
    maxUpload: Infinity,
    retention: A_YEAR,
    maxJobs: 1,
    log: createLog('coordinator', 'silent'),
  };
  const cluster = await startLocalCluster(
    { coordinator, worker: { ...resources, dataRoot: 'client', allowedUrls: [], allowedOutputs }, count },
    signal,
  );
  const runner = new ClusterRunner(new CoordinatorClient([cluster.address], security), true);
  return {
    memory: resources.memory,
    async *run(spec, observer, signal) {
      const scope = new AbortScope(signal);
      cluster.broken.catch((error) => scope.abort(error));
      yield* runner.run(spec, observer, scope.signal);
    },
    close: () => runner.close().finally(cluster.close),
  };
}
