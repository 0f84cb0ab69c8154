// Runs the commands and environments of deploy/ as local processes. Each container or machine becomes a loopback
// address of its own, and each volume a temporary folder.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { connect } from 'sweepjoin';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { loopbackHosts, NATS_READY, natsProgram, startServer } from '../support/cluster.js';
import { lacks, ROOT, until } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { lacksKubernetes, startKubernetes } from '../support/kubernetes.js';

const read = (name) => fs.readFileSync(`${ROOT}/deploy/${name}`, 'utf8');
const [TOKEN, NATS_TOKEN] = ['a-secret', 'another-secret'];
const dockerfile = read('Dockerfile');
const ENTRYPOINT = JSON.parse(/^ENTRYPOINT (.*)/m.exec(dockerfile)[1]);

/** A network of made-up machines. `names` are those that the files use for each other. */
function network(names) {
  const nextHost = loopbackHosts();
  const hosts = Object.fromEntries(names.map((name) => [name, nextHost()]));
  async function run({ name, words, env = {}, files = {} }) {
    const host = hosts[name] ?? nextHost();
    const own = folderWith()();
    const places = {
      '/app': ROOT,
      '/data': `${ROOT}/examples`,
      '/srv/sweepjoin': `${ROOT}/examples`,
      '/store': own,
      '/spill': own,
      '/var/cache/sweepjoin-worker': own,
      '/var/lib/sweepjoin-nats': own,
      '/etc/nats': own,
      '/etc/sweepjoin': own,
    };
    const local = (text) =>
      String(text)
        .replaceAll(/0\.0\.0\.0|%H|\$\(POD_IP\)/g, host)
        .replaceAll(/[\w.-]+(?=:\d{4})/g, (other) => hosts[other] ?? other)
        .replaceAll(new RegExp(`(?<![\\w/])(${Object.keys(places).join('|')})\\b`, 'g'), (place) => places[place]);
    for (const [file, content] of Object.entries(files)) fs.writeFileSync(`${own}/${file}`, local(content));
    const [program, ...args] = words.map(local);
    const command = { 'nats-server': [natsProgram()], sweepjoin: ENTRYPOINT.map(local) }[program] ?? [program];
    const environment = {
      HOSTNAME: host,
      ...Object.fromEntries(Object.entries(env).map(([key, value]) => [key, local(value)])),
    };
    const server = await startServer(
      [...command, ...args],
      program === 'nats-server' ? NATS_READY : undefined,
      environment,
    );
    onTestFinished(() => server.stop());
    // Left to itself, nats-server takes its limit from the room that is free when it starts.
    if (program === 'nats-server') expect(Object.values(files).join()).toMatch(/max_file_store: \d+GB/);
    if (words.join(' ').includes(' worker ')) expect(environment.TMPDIR).toBe(own);
    return { ...server, host };
  }
  return { hosts, run };
}

async function expectJoin(host) {
  const engine = await connect(`${host}:7400`, { token: TOKEN });
  expect(
    await engine.count('cluster://places.csv', `${ROOT}/examples/regions.geojson`).finally(() => engine.close()),
  ).toBe(3);
}

const manifests = ['nats', 'coordinator', 'worker', 'secret'].flatMap((file) =>
  parseAllDocuments(read(`kubernetes/${file}.yaml`)).map((document) => document.toJS()),
);

/** Runs every pod until it is ready. Gives the pods of each workload by its name. */
async function runPods() {
  const secrets = { token: TOKEN, 'nats-token': NATS_TOKEN };
  expect(Object.keys(manifests.at(-1).stringData)).toEqual(Object.keys(secrets));
  const { run } = network(
    [0, 1, 2].map((node) => `sweepjoin-nats-${node}.sweepjoin-nats`).concat('sweepjoin-coordinator'),
  );

  async function runPod({ kind, metadata, spec }, copy) {
    const [{ image, args, env, livenessProbe, readinessProbe }] = spec.template.spec.containers;
    const fields = { 'metadata.name': `${metadata.name}-${copy}`, 'status.podIP': '$(POD_IP)' };
    const values = {};
    for (const { name, value, valueFrom: { secretKeyRef, fieldRef } = {} } of env) {
      values[name] =
        value?.replace(/\$\((\w+)\)/g, (_, other) => values[other]) ??
        (secretKeyRef ? secrets[secretKeyRef.key] : fields[fieldRef.fieldPath]);
    }
    const { host } = await run({
      name: kind === 'StatefulSet' ? `${fields['metadata.name']}.${spec.serviceName}` : copy === 1 && metadata.name,
      words: [...(image === 'sweepjoin' ? ENTRYPOINT : ['nats-server']), ...args],
      env: values,
      files: manifests.find((other) => other.kind === 'ConfigMap' && other.metadata.name === metadata.name)?.data,
    });
    const passes = async ({ httpGet: { path, port } }) => (await fetch(`http://${host}:${port}${path}`)).ok;
    expect(await passes(livenessProbe)).toBe(true);
    await until(() => passes(readinessProbe));
    return { host };
  }
  const pods = {};
  for (const workload of manifests.filter(({ spec }) => spec?.template)) {
    const copies = [...Array(workload.spec.replicas).keys()];
    // The second coordinator gets the service's address, and is the standby.
    const first = workload.metadata.name === 'sweepjoin-coordinator' ? [await runPod(workload, copies.shift())] : [];
    pods[workload.metadata.name] = [...first, ...(await Promise.all(copies.map((copy) => runPod(workload, copy))))];
  }
  return pods;
}

test('the image is built from files that are there, and does not run as root', () => {
  const copied = [...dockerfile.matchAll(/^COPY (?!--from)(.*) \S+$/gm)].flatMap(([, sources]) => sources.split(' '));
  for (const source of copied)
    expect(fs.readFileSync(`${ROOT}/.dockerignore`, 'utf8').split('\n')).toContain(`!${source}`);
  expect(copied.filter((source) => !fs.existsSync(`${ROOT}/${source}`))).toEqual([]);
  expect(dockerfile).toMatch(/^USER [1-9]/m);
});

describe.runIf(process.platform === 'linux')('a join runs on', () => {
  test('the services of the Compose file', async () => {
    const variables = { SWEEPJOIN_TOKEN: TOKEN, NATS_TOKEN };
    const filled = read('compose.yaml').replace(/\$\$|\$\{(\w+)(?::[-?]([^}]*))?\}/g, (_, name, fallback) =>
      name ? (variables[name] ?? fallback) : '$',
    );
    const { services, configs } = parse(filled, { merge: true });
    const files = { 'nats.conf': configs?.nats.content };
    const { hosts, run } = network(['nats', 'coordinator']);
    for (const [
      name,
      { image, entrypoint = image ? ['nats-server'] : ENTRYPOINT, command, environment, deploy },
    ] of Object.entries(services)) {
      await Promise.all(
        Array.from({ length: deploy?.replicas ?? 1 }, () =>
          run({ name, words: [...entrypoint, ...command], env: environment, files }),
        ),
      );
    }
    await expectJoin(hosts.coordinator);
    const probe = /fetch\('([^']+)'/.exec(services.worker.healthcheck.test.at(-1))[1];
    expect((await fetch(probe.replace('127.0.0.1', hosts.coordinator))).ok).toBe(true);
  });

  test('the pods of the Kubernetes manifests, whichever coordinator their service leads to', async () => {
    for (const { host } of (await runPods())['sweepjoin-coordinator']) await expectJoin(host);
  });

  test('the systemd units', async () => {
    const settings = read('systemd/sweepjoin.env')
      .replaceAll('replace me too', NATS_TOKEN)
      .replace('replace me', TOKEN);
    const env = Object.fromEntries(
      [...settings.matchAll(/^(\w+)="?([^"\n]*)/gm)].map(([, name, value]) => [name, value]),
    );
    const { hosts, run } = network(['nats-host', 'main-host']);
    for (const [unit, name] of [['nats', 'nats-host'], ['coordinator', 'main-host'], ['worker']]) {
      const text = read(`systemd/sweepjoin-${unit}.service`);
      const words = /^ExecStart=\/usr\/bin\/env (.*)/m.exec(text)[1].split(' ');
      const own = Object.fromEntries([...text.matchAll(/^Environment=(\w+)=(.*)/gm)].map((match) => match.slice(1)));
      await run({ name, words, env: { ...own, ...env }, files: { 'nats.conf': read('systemd/nats.conf') } });
    }
    await expectJoin(hosts['main-host']);
  });
});

describe('the files pass their own tools, and give workers a volume to spill to:', () => {
  test.skipIf(lacks('docker-compose'))('docker-compose config', () => {
    // It needs no Docker, and is given none.
    const empty = folderWith()();
    const env = {
      PATH: process.env.PATH,
      HOME: empty,
      DOCKER_HOST: `unix://${empty}/none`,
      SWEEPJOIN_TOKEN: TOKEN,
      NATS_TOKEN,
    };
    const args = ['-f', `${ROOT}/deploy/compose.yaml`, 'config', '--format', 'json'];
    const { status, stdout, stderr } = spawnSync('docker-compose', args, { env, encoding: 'utf8' });
    expect([status, stderr]).toEqual([0, '']);
    const { environment, volumes } = JSON.parse(stdout).services.worker;
    // A volume with no name is each copy's own, and gets its owner from the image.
    expect(volumes).toContainEqual({ type: 'volume', target: environment.TMPDIR, volume: {} });
    expect(dockerfile).toMatch(new RegExp(`^RUN install -d -o 1000 .*${environment.TMPDIR}$`, 'm'));
  });

  test.skipIf(lacks('systemd-analyze'))('systemd-analyze verify', () => {
    const units = ['nats', 'coordinator', 'worker'].map((unit) => `${ROOT}/deploy/systemd/sweepjoin-${unit}.service`);
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', '--man=no', ...units], { encoding: 'utf8' });
    // A setting that it does not know is only a warning.
    expect([status, stderr.split('\n').filter((line) => line.includes('sweepjoin'))]).toEqual([0, []]);
    expect(read('systemd/sweepjoin-worker.service')).toMatch(
      /^CacheDirectory=(.+)\nEnvironment=TMPDIR=\/var\/cache\/\1$/m,
    );
  });

  test.skipIf(lacksKubernetes())('kubectl apply, and rollout status', async () => {
    const kubectl = await startKubernetes();
    await kubectl('apply', '--validate=strict', '--warnings-as-errors', '-f', `${ROOT}/deploy/kubernetes`);
    const workloads = manifests.filter(({ spec }) => spec?.template);
    const count = workloads.reduce((sum, { spec }) => sum + spec.replicas, 0);
    const pods = await until(async () => {
      const { items } = JSON.parse(await kubectl('get', 'pods', '-o', 'json'));
      return items.length === count && items;
    });
    const { containers, volumes, securityContext } = pods.find(({ metadata }) => /worker/.test(metadata.name)).spec;
    const [{ env, volumeMounts }] = containers;
    const mount = volumeMounts.find(({ mountPath }) => mountPath === env.find(({ name }) => name === 'TMPDIR')?.value);
    expect(volumes.find(({ name }) => name === mount?.name)).toHaveProperty('ephemeral');
    expect(securityContext.fsGroup).toBe(1000);

    // This is what a kubelet would report, since every pod passes its probe in the test above.
    const ready = JSON.stringify({ status: { phase: 'Running', conditions: [{ type: 'Ready', status: 'True' }] } });
    await kubectl('patch', 'pods', ...pods.map(({ metadata }) => metadata.name), '--subresource=status', '-p', ready);
    await kubectl(
      'rollout',
      'status',
      '--timeout=60s',
      ...workloads.map(({ kind, metadata }) => `${kind}/${metadata.name}`),
    );
  });
});
