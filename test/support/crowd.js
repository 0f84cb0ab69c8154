// Many clients with small jobs beside one large job, and what each process holds before and after.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { connect as connectNats } from 'nats';
import { connect } from '../../dist/client/index.js';
import { difference, nestedLoop, pile, scattered, sortedPairs } from './boxes.js';
import { memoryOf, statusOf } from './cluster.js';

export function holdingsOf(server) {
  const descriptors = fs.readdirSync(`/proc/${server.pid}/fd`);
  const isSocket = (name) => fs.statSync(`/proc/${server.pid}/fd/${name}`, { throwIfNoEntry: false })?.isSocket();
  return {
    memory: memoryOf(server, 'VmRSS'),
    threads: statusOf(server, 'Threads'),
    sockets: descriptors.filter(isSocket).length,
  };
}

/** The sums over all streams. */
export async function storedCounts({ nats }) {
  const connection = await connectNats({ servers: nats.address });
  const streams = await (await connection.jetstreamManager()).streams.list().next();
  await connection.close();
  const sum = (field) => streams.reduce((total, { state }) => total + (state[field] ?? 0), 0);
  return { messages: sum('messages'), subjects: sum('num_subjects'), consumers: sum('consumer_count') };
}

export async function storedBytes({ nats }) {
  const connection = await connectNats({ servers: nats.address });
  const { storage } = await (await connection.jetstreamManager()).getAccountInfo();
  await connection.close();
  return storage;
}

/** Throws unless every job is right. Adds each job's seconds to `times`. */
export async function runSmallJobs(cluster, { clients, jobsEach }, times = []) {
  const run = async (_, client) => {
    const engine = await connect(cluster.address);
    try {
      for (let job = 0; job < jobsEach; job++) {
        const [left, right] = [0, 1].map((side) => scattered(200, 0.1, 2 * (client * jobsEach + job) + side));
        const began = performance.now();
        assert.equal(difference(await sortedPairs(engine.pairs(left, right)), nestedLoop(left, right)), undefined);
        times.push((performance.now() - began) / 1000);
      }
    } finally {
      await engine.close();
    }
  };
  await Promise.all(Array.from({ length: clients }, run));
}

/** Throws unless every job is right. Gives each small job's seconds, and how many ended before the large one. */
export async function runCrowd(cluster, { largeRows, ...small }) {
  const engine = await connect(cluster.address);
  const times = [];
  try {
    let isRunning;
    const started = new Promise((resolve) => (isRunning = resolve));
    const began = performance.now();
    const large = engine
      .count(cluster.put('large.f64', pile(largeRows)), undefined, { onProgress: isRunning })
      .then((count) => {
        assert.equal(count, (largeRows * (largeRows - 1)) / 2);
        return { beside: times.length, largeSeconds: (performance.now() - began) / 1000 };
      });
    const [ofLarge] = await Promise.all([large, started.then(() => runSmallJobs(cluster, small, times))]);
    return { times, ...ofLarge };
  } finally {
    await engine.close();
  }
}
