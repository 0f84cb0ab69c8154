// What can befall a cluster in the middle of a job.
import { setTimeout } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { until } from '../command.js';
import { publicClient } from '../grpc-client.js';
import { PULL_EXPIRED, TOO_FAST } from '../nats-screen.js';
import { HEARTBEAT_MILLISECONDS } from './rig.js';

/** Makes a call at whichever coordinator serves it. */
function atLeader(rig, call) {
  return until(async () => {
    for (const { address } of rig.coordinators) {
      const client = publicClient(address);
      const answer = await call(client)
        .catch((error) => (error.code === status.UNAVAILABLE ? undefined : Promise.reject(error)))
        .finally(() => client.stub.close());
      if (answer) return answer;
    }
  });
}

/** Answers in nats-server's place until the job has ended. */
async function screenNats({ rig, over }, screen) {
  const wires = [...rig.workers, ...rig.coordinators].map(({ wires }) => wires.nats);
  for (const wire of wires) wire.screen = screen;
  await over;
  for (const wire of wires) wire.screen = undefined;
}

/** Each strikes at once, and resolves when the cluster is whole again. `over` resolves when the job has ended. */
export const FAULTS = {
  'killed worker': ({ rig, victim }) => rig.replace(victim, 'SIGKILL'),
  'drained worker': async ({ rig, victim }) => {
    if ((await rig.replace(victim, 'SIGTERM')) !== 0) throw new Error('A drained worker did not end with status 0.');
  },
  'late worker': async ({ rig, victim, over }) => {
    await rig.addWorker();
    await over;
    await rig.remove(victim, 'SIGKILL');
  },
  'frozen worker': async ({ rig, victim, over }) => {
    victim.signal('SIGSTOP');
    await over;
    await rig.replace(victim, 'SIGKILL');
  },
  'frozen worker that comes back': async ({ victim, next }) => {
    victim.signal('SIGSTOP');
    await setTimeout(HEARTBEAT_MILLISECONDS * (6 + 10 * next()));
    victim.signal('SIGCONT');
  },
  // Its heartbeats go on, and its results do not get through.
  straggler: async ({ victim, over }) => {
    victim.wires.nats.cut('silence');
    await over;
    victim.wires.nats.mend();
  },
  'cut link': async ({ victim, next, pick }) => {
    const { own, nats, coordinators } = victim.wires;
    const how = pick(['reset', 'silence']);
    for (const wire of pick([[own], [nats], coordinators, victim.allWires])) wire.cut(how);
    await setTimeout(500 + 2500 * next());
    for (const wire of victim.allWires) wire.mend();
  },
  'restarted nats-server': async ({ rig, next, pick }) => {
    await rig.cluster.nats.stop(pick(['SIGKILL', 'SIGTERM']));
    await setTimeout(1000 * next());
    await rig.cluster.startNats();
  },
  'restarted coordinator': async ({ rig, pick }) => {
    // With the standby frozen, the job has to go on from its records in the process that comes back.
    const [leader, standby] = rig.byRole();
    standby.signal('SIGSTOP');
    await rig.restart(leader, pick(['SIGKILL', 'SIGTERM']));
    standby.signal('SIGCONT');
  },
  'killed coordinator': async ({ rig }) => {
    const [leader, standby] = rig.byRole();
    await leader.stop();
    await until(() => rig.byRole()[0] === standby);
    await rig.restart(leader, 'SIGKILL');
  },
  'frozen coordinator that comes back': async ({ rig, next }) => {
    const [leader, standby] = rig.byRole();
    leader.signal('SIGSTOP');
    await until(() => rig.byRole()[0] === standby);
    await setTimeout(1500 * next());
    leader.signal('SIGCONT');
  },
  'leader that is cut off from NATS': async ({ rig, pick, over }) => {
    const [{ wires }] = rig.byRole();
    wires.nats.cut(pick(['reset', 'silence']));
    await over;
    wires.nats.mend();
  },
  'nats-server that says to slow down': (blow) =>
    screenNats(blow, (subject) => /^(sweepjoin|\$KV)\./.test(subject) && blow.next() < 0.3 && TOO_FAST),
  'pull that expires early': (blow) => screenNats(blow, (subject) => subject.includes('.MSG.NEXT.') && PULL_EXPIRED),
  'store that comes back over its limit': async ({ rig, next, over }) => {
    const { cluster } = rig;
    const { uploadId } = await atLeader(rig, (client) => client.upload({ name: 'a.csv', data: Buffer.alloc(2e6) }));
    await cluster.nats.stop('SIGTERM');
    await cluster.startNats(0, 'jetstream { max_file_store: 1MB }');
    if (next() < 0.5) await rig.restart(rig.byRole()[0], 'SIGKILL');
    await over;
    await atLeader(rig, (client) => client.call('DeleteUpload', { uploadId }));
    await cluster.nats.stop('SIGTERM');
    await cluster.startNats();
  },
  'frozen replica': async ({ rig, pick, over }) => {
    const node = pick(rig.cluster.natsNodes);
    node.signal('SIGSTOP');
    await over;
    node.signal('SIGCONT');
  },
};

/** The faults that a rig with so many NATS servers gets. With three, clients learn of ways round their wires. */
export function faultsFor(natsCount) {
  if (natsCount > 1) return ['frozen replica', 'restarted nats-server', 'killed coordinator'];
  return Object.keys(FAULTS).filter((fault) => fault !== 'frozen replica');
}
