// Finds a real nats-server for the tests, with no manual step: on the PATH, in Docker, or from Debian's package.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const CACHE = path.join(import.meta.dirname, '../../node_modules/.cache/nats-server');
const CACHED = path.join(CACHE, 'usr/sbin/nats-server');

const answers = (program, ...args) => spawnSync(program, args, { timeout: 20_000 }).status === 0;

/** The tests start and stop servers of their own, so the program is copied out of the image. It is static. */
async function copyFromImage() {
  const { NatsContainer } = await import('@testcontainers/nats');
  const container = await new NatsContainer('nats:2.10').start();
  try {
    fs.mkdirSync(path.dirname(CACHED), { recursive: true });
    await fs.promises.writeFile(`${CACHED}.tar`, await container.copyArchiveFromContainer('/nats-server'));
    execFileSync('tar', ['-xf', `${CACHED}.tar`, '-C', path.dirname(CACHED)]);
  } finally {
    await container.stop();
  }
}

/** With package lists of its own, which needs no root. */
function unpackDebianPackage() {
  fs.mkdirSync(path.join(CACHE, 'lists/partial'), { recursive: true });
  const options = ['-qq', '-o', `Dir::State::Lists=${CACHE}/lists`, '-o', `Dir::Cache=${CACHE}`];
  execFileSync('apt-get', [...options, 'update'], { cwd: CACHE });
  execFileSync('apt-get', [...options, 'download', 'nats-server'], { cwd: CACHE });
  execFileSync('dpkg', ['-x', fs.readdirSync(CACHE).find((name) => name.endsWith('.deb')), '.'], { cwd: CACHE });
}

/** Vitest's global set-up. It throws if there is no server, so no test is ever skipped for want of one. */
export async function setup() {
  if (answers(process.env.SWEEPJOIN_NATS_SERVER || 'nats-server', '--version')) return;
  if (!answers(CACHED, '--version')) {
    if (process.platform === 'linux' && answers('docker', 'info')) await copyFromImage();
    else if (answers('apt-get', '--version')) unpackDebianPackage();
    else throw new Error('The tests need nats-server. Install it, or set SWEEPJOIN_NATS_SERVER to its path.');
  }
  process.env.SWEEPJOIN_NATS_SERVER = CACHED;
}
