// The job `tag` into part files on two workers: its time, what goes through NATS, and what a lost worker leaves.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { startCluster } from '../../test/support/cluster.js';
import { sweepjoin, until } from '../../test/support/command.js';
import { freePort } from '../../test/support/s3-server.js';
import { INPUTS, prepareInputs } from '../everyday/inputs.js';
import { median, megabytes, printTable, ROUNDS, seconds, timed, times } from '../setup.js';

const python = prepareInputs();
const FILES = ['trips.parquet', 'zones.parquet'];
const CHECK = `import duckdb, sys
duckdb.sql('set enable_progress_bar = false')
print(duckdb.sql(f"select count(*), sum(hash(trip, zone, fare, name, time)) from '{sys.argv[1]}'").fetchone())`;
const checksumOf = (glob) => execFileSync(python, ['-c', CHECK, glob], { encoding: 'utf8' });

const monitor = `127.0.0.1:${await freePort()}`;
const cluster = await startCluster({ workers: 0, dataRoot: INPUTS, natsConfig: `http: "${monitor}"` });
const [file, folder] = ['tagged.parquet', 'tagged/'].map((name) => path.join(cluster.folder, name));
const addWorker = () => cluster.addWorker('--allow-output', folder);

async function join(...words) {
  const { status, stderr } = await sweepjoin(['join', ...words], { cwd: INPUTS });
  assert.equal(status, 0, stderr);
}

function intoParts() {
  fs.rmSync(folder, { recursive: true, force: true });
  return join(...FILES.map((name) => `cluster://${name}`), '--coordinator', cluster.address, '-o', folder);
}

async function natsBytes() {
  const counts = await (await fetch(`http://${monitor}/varz`)).json();
  return counts.in_bytes + counts.out_bytes;
}

/** Sends a worker the signal once parts are being written. A frozen one wakes after the job has ended. */
async function afterFault(worker, signal) {
  const job = intoParts();
  const staged = () => (fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }) : []);
  await until(() => staged().filter((name) => name.endsWith('.tmp')).length >= 4, 600);
  worker.signal(signal);
  await job;
  worker.signal('SIGCONT');
  // It ends only when the tasks that it had have.
  await worker.stop('SIGTERM');
  return checksumOf(`${folder}**/*.parquet`);
}

try {
  const workers = await Promise.all([addWorker(), addWorker()]);
  const runs = [];
  while (runs.length < ROUNDS) {
    const embedded = (await timed(() => join(...FILES, '-o', file, '--threads', '2'))).seconds;
    const before = await natsBytes();
    const onWorkers = (await timed(intoParts)).seconds;
    runs.push({ embedded, onWorkers, ratio: onWorkers / embedded, throughNats: (await natsBytes()) - before });
  }
  const middle = (key) => median(runs.map((run) => run[key]));
  const sizes = fs.readdirSync(folder).flatMap((name) => (name === '_SUCCESS' ? [] : fs.statSync(folder + name).size));
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  const expected = checksumOf(file);
  assert.equal(checksumOf(`${folder}*.parquet`), expected);
  assert.equal(await afterFault(workers[0], 'SIGKILL'), expected);
  await addWorker();
  assert.equal(await afterFault(workers[1], 'SIGSTOP'), expected);
  printTable(
    '`tag` into part files. DuckDB read the right rows, also after a worker was killed and one was frozen',
    ['What', 'Measured'],
    [
      ['One file, embedded with two threads', seconds(middle('embedded'))],
      ['Parts, on two one-thread workers', `${seconds(middle('onWorkers'))}, ${times(middle('ratio'))} the embedded`],
      ['The parts', `${sizes.length}, of ${megabytes(bytes)} in all`],
      [
        'Into and out of NATS',
        `${megabytes(middle('throughNats'))}, ${((100 * middle('throughNats')) / bytes).toFixed(2)}% of that`,
      ],
    ],
  );
} finally {
  await cluster.close();
}
