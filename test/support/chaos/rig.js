// A cluster for the chaos run: two coordinators and three workers, behind wires that can be cut.
import path from 'node:path';
import { connect } from '../../../dist/client/index.js';
import { loopbackHosts, startCluster } from '../cluster.js';
import { until } from '../command.js';
import { storedCounts } from '../crowd.js';
import { startWire } from '../wire.js';
import { startInputs } from './jobs.js';

export const HEARTBEAT_MILLISECONDS = 200;

const epochOf = ({ log }) => Number([...log.matchAll(/"epoch":(\d+),"msg":"this coordinator leads/g)].at(-1)?.[1] ?? 0);

async function metricsOf(coordinator) {
  try {
    return await (await fetch(`${coordinator.url}/metrics`)).text();
  } catch (error) {
    throw new Error(`A coordinator does not answer (${error.cause}). Its log ends: ${coordinator.log.slice(-2500)}`);
  }
}

/** With `spills`, the workers have so little memory that every job spills. */
export async function startRig({ spills = false, natsCount = 1 } = {}) {
  const cluster = await startCluster({
    workers: 0,
    natsCount,
    natsConfig: 'jetstream { max_file_store: 800MB }',
    coordinator: ['--heartbeat', `${HEARTBEAT_MILLISECONDS / 1000}s`, '--log-level', 'debug', '--max-store', '500MB'],
    worker: spills ? ['--memory', '1'] : [],
  });
  const inputs = await startInputs(cluster.root);
  const nextHost = loopbackHosts();
  const wireToNats = () => startWire(cluster.nats.address, { toNats: true });
  const addCoordinator = async (address, nats, ...flags) =>
    Object.assign(await cluster.addCoordinator(address, '--nats', nats.address, ...flags), { wires: { nats } });
  const rig = {
    cluster,
    inputs,
    outputs: path.join(cluster.folder, 'out'),
    coordinators: [],
    workers: [],
    /** The leader first. */
    byRole: () => rig.coordinators.toSorted((a, b) => epochOf(b) - epochOf(a)),
    async isWhole() {
      const metrics = await Promise.all(rig.coordinators.map(metricsOf));
      return metrics.join().includes('\nsweepjoin_workers 3\n');
    },
    async restart(coordinator, signal, ...flags) {
      await coordinator.stop(signal);
      const { address, wires } = coordinator;
      rig.coordinators[rig.coordinators.indexOf(coordinator)] = await addCoordinator(address, wires.nats, ...flags);
    },
    async addWorker() {
      const others = rig.coordinators.map(({ address }) => startWire(address));
      const allWires = await Promise.all([startWire(`${nextHost()}:7401`), wireToNats(), ...others]);
      const [own, nats, ...coordinators] = allWires;
      const flags = {
        listen: own.target,
        advertise: own.address,
        nats: nats.address,
        coordinator: coordinators.map(({ address }) => address).join(),
        'data-root': inputs.addRoot(),
        'allow-url': inputs.url,
        'allow-output': rig.outputs,
      };
      const worker = await cluster.addWorker(...Object.entries(flags).flatMap(([flag, value]) => [`--${flag}`, value]));
      rig.workers.push(Object.assign(worker, { wires: { own, nats, coordinators }, allWires }));
    },
    async remove(worker, signal) {
      rig.workers.splice(rig.workers.indexOf(worker), 1);
      const status = await worker.stop(signal);
      for (const wire of worker.allWires) wire.close();
      return status;
    },
    async replace(worker, signal) {
      const status = await rig.remove(worker, signal);
      await rig.addWorker();
      return status;
    },
    /** Ends the retention, and gives the number of subjects that stay in JetStream beside the lease. */
    async leftovers() {
      await Promise.all(rig.coordinators.map((one) => rig.restart(one, 'SIGTERM', '--retention', '0.5s')));
      const count = async () => (await storedCounts(cluster)).subjects - 1;
      await until(async () => (await count()) === 0).catch(() => {});
      return count();
    },
    async close() {
      await Promise.all([rig.engine?.close(), inputs.close()]);
      for (const { allWires } of rig.workers) for (const wire of allWires) wire.close();
      for (const { wires } of rig.coordinators) wires.nats.close();
      await cluster.close();
    },
  };
  try {
    // The cluster's first coordinator has no wire. Fixed ports are not taken by others while a coordinator restarts.
    await cluster.coordinator.stop('SIGTERM');
    rig.coordinators = await Promise.all(
      [0, 1].map(async () => addCoordinator(`${nextHost()}:7400`, await wireToNats())),
    );
    await Promise.all([0, 1, 2].map(rig.addWorker));
    rig.engine = await connect(rig.coordinators.map(({ address }) => address));
  } catch (error) {
    await rig.close();
    throw error;
  }
  return rig;
}
