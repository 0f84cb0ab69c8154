// A cluster of real processes on loopback, for tests and benchmarks.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { CLI, until } from './command.js';

export const natsProgram = () => process.env.SWEEPJOIN_NATS_SERVER || 'nats-server';
export const NATS_READY = /client connections on (\S+)[\s\S]*Server is ready/;

/** Resolves when the server's log matches `ready`, whose first group is its address. */
export async function startServer([program, ...args], ready = /ready on ([^"\s]+)/, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  const server = {
    pid: child.pid,
    log: '',
    stderr: child.stderr,
    signal: (name) => child.kill(name),
    async stop(name = 'SIGKILL') {
      child.kill(name);
      return (await exited)[0];
    },
  };
  child.stderr.on('data', (text) => (server.log += text));
  await until(() => ready.test(server.log) || child.exitCode !== null).catch(async (error) => {
    await server.stop();
    throw new Error(`${args.join(' ')} never got ready: ${server.log}`, { cause: error });
  });
  if (child.exitCode !== null) throw new Error(`${args.join(' ')} ended: ${server.log}`);
  return Object.assign(server, { address: ready.exec(server.log)[1], url: / at (https?:[^"]+)/.exec(server.log)?.[1] });
}

export const sweepjoinServer = (args, env) => startServer([process.execPath, CLI, ...args], undefined, env);

/** Loopback addresses that no other test has, so that servers can have fixed ports. This needs Linux. */
export function loopbackHosts() {
  const network = `127.${1 + (process.pid % 250)}.${1 + Math.floor(250 * Math.random())}`;
  let hosts = 0;
  return () => `${network}.${++hosts}`;
}

function natsNodes(count, folder, config) {
  const hosts = count > 1 ? Array.from({ length: count }, loopbackHosts()) : ['127.0.0.1'];
  return hosts.map((host, node) => {
    const routes = hosts.map((other) => `"nats://${other}:6222"`);
    const clustered = `server_name: n${node}\ncluster { name: test, listen: "${host}:6222", routes: [${routes}] }`;
    const file = path.join(folder, `nats-${node}.conf`);
    return (port = '-1', text = config) => {
      fs.writeFileSync(file, `${text}\n${count > 1 ? clustered : ''}`);
      const args = ['-c', file, '-js', '-sd', `${file}.store`, '-a', host, '-p', port];
      return startServer([natsProgram(), ...args], NATS_READY);
    };
  });
}

/**
 * `coordinator` and `worker` are further flags, `natsConfig` is the text of a configuration file,
 * and `natsLogin` goes before a NATS address.
 */
export async function startCluster(options = {}) {
  const {
    workers = 2,
    coordinator = [],
    worker = [],
    natsCount = 1,
    natsConfig = '',
    natsLogin = '',
    env = {},
  } = options;
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-test-')));
  const root = options.dataRoot ?? path.join(folder, 'data');
  fs.mkdirSync(root, { recursive: true });
  const starters = natsNodes(natsCount, folder, natsConfig);
  const started = [];
  const keep = (server) => started.push(server) && server;
  const start = async (args) => {
    const urls = cluster.natsNodes.map(({ address }) => natsLogin + address).join();
    return keep(await sweepjoinServer([args[0], '--nats', urls, ...args.slice(1)], { TMPDIR: folder, ...env }));
  };
  const startCoordinator = (address, ...flags) =>
    start(['coordinator', '--listen', address, '--replicas', String(natsCount), ...coordinator, ...flags]);
  const cluster = {
    folder,
    root,
    natsNodes: [],
    workers: [],
    get nats() {
      return cluster.natsNodes[0];
    },
    /** At the same address, if it has run before. `config` takes the place of `natsConfig`. */
    async startNats(node = 0, config = undefined) {
      cluster.natsNodes[node] = keep(await starters[node](cluster.natsNodes[node]?.address.split(':')[1], config));
    },
    async startCoordinator() {
      cluster.coordinator = await startCoordinator(cluster.address ?? '127.0.0.1:0');
      cluster.address = cluster.coordinator.address;
    },
    /** One more coordinator, which workers know of only if they are told. */
    addCoordinator: (address = '127.0.0.1:0', ...flags) => startCoordinator(address, ...flags),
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
      await Promise.all(started.map((server) => server.stop()));
      fs.rmSync(folder, { recursive: true, force: true });
      // Node's own warnings are of leaks and the like, and are not JSON.
      for (const { log } of started) assert.doesNotMatch(log, /^\(node:\d+\)/m);
    },
  };
  try {
    await Promise.all(starters.map((_, node) => cluster.startNats(node)));
    await cluster.startCoordinator();
    await Promise.all(Array.from({ length: workers }, () => cluster.addWorker()));
  } catch (error) {
    await cluster.close();
    throw error;
  }
  return cluster;
}

/** A field of /proc/PID/status. */
export const statusOf = ({ pid }, field) =>
  Number(new RegExp(`${field}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`))[1]);

/** In bytes: VmRSS is the memory now, and VmHWM its peak. */
export const memoryOf = (server, field) => 1024 * statusOf(server, field);
