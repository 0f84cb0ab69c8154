// A million points from a disk, and from an S3 server on loopback with and without 50 ms before each answer.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createEngine } from 'sweepjoin';
import { pointsCsv, pointsParquet } from '../../test/support/points.js';
import { startRelay } from '../../test/support/relay.js';
import { startS3Server } from '../../test/support/s3-server.js';
import { median, megabytes, printTable, ROUNDS, seconds, timed } from '../setup.js';

const ROWS = 1_000_000;
const INPUTS = {
  'Parquet, 100 row groups': { 'groups/a.parquet': pointsParquet(ROWS, ROWS / 100, 20) },
  CSV: { 'table/a.csv': pointsCsv(ROWS, 0, 20) },
  '1,000 CSV files': Object.fromEntries(
    Array.from({ length: 1000 }, (_, i) => [`many/${i}.csv`, pointsCsv(ROWS / 1000, (i * ROWS) / 1000, 20)]),
  ),
};

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-bench-'));
const [server, engine] = await Promise.all([startS3Server(), createEngine()]);
const relay = await startRelay(server.url);
Object.assign(process.env, server.env, { AWS_ENDPOINT_URL: relay.url });

async function measure(input, latency = 0) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    Object.assign(relay.reset(), { latency });
    const run = await timed(async () => assert.equal(await engine.count(input, Float64Array.of(0, 0, 100, 2)), ROWS));
    times.push(run.seconds);
  }
  return seconds(median(times));
}

const rows = [];
try {
  for (const [name, files] of Object.entries(INPUTS)) {
    const prefix = path.dirname(Object.keys(files)[0]);
    fs.mkdirSync(path.join(folder, prefix));
    for (const [file, content] of Object.entries(files)) {
      fs.writeFileSync(path.join(folder, file), content);
      await server.put(`s3://data/${file}`, content);
    }
    const url = `s3://data/${prefix}/`;
    const times = [await measure(path.join(folder, prefix)), await measure(url), await measure(url, 50)];
    const size = Object.values(files).reduce((sum, { length }) => sum + length, 0);
    rows.push([name, ...times, relay.requests.length, `${megabytes(relay.bytes)} of ${megabytes(size)}`]);
  }
} finally {
  relay.close();
  await Promise.all([engine.close(), server.stop()]);
  fs.rmSync(folder, { recursive: true });
}
printTable('Reading from S3', ['Input', 'Disk', 'S3', 'S3 with 50 ms', 'Requests', 'Fetched'], rows);
