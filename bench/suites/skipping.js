// How much of a sorted file on S3 is fetched to join it with two countries on opposite sides of the Earth.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createEngine } from 'sweepjoin';
import { startRelay } from '../../test/support/relay.js';
import { startS3Server } from '../../test/support/s3-server.js';
import { INPUTS, prepareInputs } from '../everyday/inputs.js';
import { megabytes, printTable, script } from '../setup.js';

execFileSync(prepareInputs(), [script('everyday/sort_trips.py'), INPUTS], { stdio: 'inherit' });
const folder = path.join(INPUTS, 'sorted-trips');
const server = await startS3Server();
const relay = await startRelay(server.url);
Object.assign(process.env, server.env, { AWS_ENDPOINT_URL: relay.url });
const engine = await createEngine();

async function join(trips, options) {
  const hash = createHash('sha256');
  let stats;
  const all = { rightWhere: "country IN ('PT', 'NZ')", onStats: (told) => (stats = told), ...options };
  for await (const row of engine.rows(trips, path.join(INPUTS, 'zones.parquet'), all))
    hash.update(JSON.stringify(row, (_, cell) => (typeof cell === 'bigint' ? String(cell) : cell)));
  return { stats, digest: hash.digest('hex') };
}

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const rows = [];
try {
  for (const name of fs.readdirSync(folder)) {
    const bytes = fs.readFileSync(path.join(folder, name));
    await server.put(`s3://data/${name}`, bytes);
    const whole = await join(path.join(folder, name), { readAll: true });
    for (const plan of ['stream', 'ranges']) {
      relay.reset();
      const { stats, digest } = await join(`s3://data/${name}`, { plan });
      if (digest !== whole.digest) throw new Error(`${name} gives other rows from S3 than when all of it is read.`);
      const fetched = [percent(relay.bytes / bytes.length), relay.requests.length];
      rows.push([name, megabytes(bytes.length), plan, stats.pairs, percent(stats.unread.left.share), ...fetched]);
    }
  }
} finally {
  await engine.close();
  relay.close();
  await server.stop();
}
printTable(
  'A million sorted trips on S3 with the zones of Portugal and New Zealand, and the same rows as from disk',
  ['File', 'Size', 'Plan', 'Results', 'Rows skipped', 'Bytes fetched', 'Requests'],
  rows,
);
