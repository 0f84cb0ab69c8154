// A cluster of real processes on loopback, for tests and benchmarks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { CLI, until } from './command.js';

/** Resolves when the server's log matches `ready`, whose first group is its address. */
export async function startServer([program, ...args], ready = /ready on ([^"\s]+)/, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  const server = {
    pid: child.pid,
    log: '',
    signal: (name) => child.kill(name),
    async stop(name = 'SIGKILL') {
      child.kill(name);
      return (await exited)[0];
    },
  };
  child.stderr.on('data', (text) => (server.log += text));
  await until(() => ready.test(server.log) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`${args.join(' ')} ended: ${server.log}`);
  return Object.assign(server, { address: ready.exec(server.log)[1] });
}

export const sweepjoinServer = (args, env) => startServer([process.execPath, CLI, ...args], undefined, env);

/** `coordinator` and `worker` are further flags, and `natsConfig` is the text of a configuration file. */
export async function startCluster({
  workers = 2,
  coordinator = [],
  worker = [],
  natsConfig = '',
  env = {},
  dataRoot,
} = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-test-')));
  const root = dataRoot ?? path.join(folder, 'data');
  fs.mkdirSync(root, { recursive: true });
  fs.writeFileSync(path.join(folder, 'nats.conf'), natsConfig);
  const nats = await startServer(
    [
      process.env.SWEEPJOIN_NATS_SERVER || 'nats-server',
      '-c',
      path.join(folder, 'nats.conf'),
      '-js',
      '-sd',
      folder,
      '-a',
      '127.0.0.1',
      '-p',
      '-1',
    ],
    /client connections on (\S+)[\s\S]*Server is ready/,
  );
  const start = (args) => sweepjoinServer([...args, '--nats', nats.address], { TMPDIR: folder, ...env });
  const cluster = {
    folder,
    root,
    nats,
    workers: [],
    async startCoordinator() {
      cluster.coordinator = await start(['coordinator', '--listen', cluster.address ?? '127.0.0.1:0', ...coordinator]);
      cluster.address = cluster.coordinator.address;
    },
    async addWorker(...flags) {
      const added = await start([
        'worker',
        '--coordinator',
        cluster.address,
        '--data-root',
        root,
        '--threads',
        '1',
        ...worker,
        ...flags,
      ]);
      added.id = /"worker":"([^"]+)"/.exec(added.log)[1];
      cluster.workers.push(added);
      return added;
    },
    /** Writes a file under the data root, and returns its cluster path. */
    put(name, content) {
      fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
      fs.writeFileSync(path.join(root, name), content);
      return `cluster://${name}`;
    },
    async close() {
      await Promise.all([...cluster.workers, cluster.coordinator, nats].map((server) => server?.stop()));
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
  try {
    await cluster.startCoordinator();
    await Promise.all(Array.from({ length: workers }, () => cluster.addWorker()));
  } catch (error) {
    await cluster.close();
    throw error;
  }
  return cluster;
}

/** A field of /proc/PID/status in bytes: VmRSS is the memory now, and VmHWM its peak. */
export function memoryOf({ pid }, field) {
  return 1024 * new RegExp(`${field}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`))[1];
}
