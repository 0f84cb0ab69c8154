// 5,000 small jobs in rounds, and what every server still holds after each round's retention.
import { setTimeout } from 'node:timers/promises';
import { startCluster } from '../../test/support/cluster.js';
import { until } from '../../test/support/command.js';
import { holdingsOf, runSmallJobs, storedBytes, storedCounts } from '../../test/support/crowd.js';
import { megabytes, printTable } from '../setup.js';

const ROUNDS = Number(process.env.SWEEPJOIN_ROUNDS ?? 10);

/** nats-server keeps a block of messages in memory for up to ten seconds after its last use. */
const REST_MILLISECONDS = 12_000;

// With gctrace, nats-server logs what is live after each collection. Its resident memory follows that only slowly.
process.env.GODEBUG = 'gctrace=1';
const cluster = await startCluster({ coordinator: ['--retention', '2s'], natsConfig: 'http: "127.0.0.1:-1"' });
try {
  const servers = [cluster.coordinator, ...cluster.workers, cluster.nats];
  const monitor = /http monitor on (\S+)/.exec(cluster.nats.log)[1];
  const look = async (jobs) => {
    const { subjects, consumers } = await storedCounts(cluster);
    const { subscriptions } = await (await fetch(`http://${monitor}/varz`)).json();
    const live = [...cluster.nats.log.matchAll(/->(\d+) MB/g)].at(-1)?.[1] ?? 0;
    const memories = servers.map((server) => megabytes(holdingsOf(server).memory));
    const row = [jobs, ...memories, `${live} MB`, subjects, consumers, subscriptions, await storedBytes(cluster)];
    console.log(row.join(', '));
    return row;
  };
  const rows = [await look(0)];
  for (let round = 1; round <= ROUNDS; round++) {
    await runSmallJobs(cluster, { clients: 10, jobsEach: 50 });
    // The lease stays. If more does, the table shows it.
    await until(async () => (await storedCounts(cluster)).subjects === 1).catch(() => {});
    await setTimeout(REST_MILLISECONDS);
    rows.push(await look(500 * round));
  }
  const names = ['Coordinator', 'Worker 1', 'Worker 2', 'nats-server', 'Its live heap'];
  printTable(
    'What is held after small jobs and their retention',
    ['Jobs', ...names, 'Subjects', 'Consumers', 'Subscriptions', 'Stored bytes'],
    rows,
  );
} finally {
  await cluster.close();
}
