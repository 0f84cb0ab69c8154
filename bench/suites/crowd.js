// Twenty clients with 500 small jobs beside a large one, twice, and what every process holds after each round.
import { setTimeout } from 'node:timers/promises';
import { startCluster } from '../../test/support/cluster.js';
import { holdingsOf, runCrowd, storedBytes } from '../../test/support/crowd.js';
import { median, megabytes, printTable, seconds } from '../setup.js';

const cluster = await startCluster({ coordinator: ['--retention', '5s'] });
try {
  const servers = {
    coordinator: cluster.coordinator,
    'worker 1': cluster.workers[0],
    'worker 2': cluster.workers[1],
    'nats-server': cluster.nats,
  };
  const look = async () => [
    ...Object.values(servers)
      .map(holdingsOf)
      .map(({ memory, threads, sockets }) => `${megabytes(memory)}, ${threads}, ${sockets}`),
    `${await storedBytes(cluster)} bytes`,
  ];
  const looks = [await look()];
  const rounds = [];
  for (const round of [1, 2]) {
    const { times, beside, largeSeconds } = await runCrowd(cluster, { clients: 20, jobsEach: 25, largeRows: 100_000 });
    rounds.push([
      round,
      seconds(largeSeconds),
      `${beside} of ${times.length}`,
      seconds(median(times)),
      seconds(Math.max(...times)),
    ]);
    await setTimeout(30_000);
    looks.push(await look());
  }
  printTable(
    'Small jobs beside a large one',
    ['Round', 'The large job', 'Small jobs that ended before it', 'Their median', 'Their longest'],
    rounds,
  );
  printTable(
    'Memory, threads and sockets',
    ['Process', 'Before', 'After round 1', 'After round 2'],
    [...Object.keys(servers), 'Stored'].map((name, row) => [name, ...looks.map((own) => own[row])]),
  );
} finally {
  await cluster.close();
}
