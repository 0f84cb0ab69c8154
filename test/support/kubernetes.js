// The control plane of Kubernetes on loopback: etcd, the API server, and the controllers that make pods. It has no node.
import { execFile } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { loopbackHosts, startServer } from './cluster.js';
import { lacks, until } from './command.js';
import { folderWith } from './files.js';

export const lacksKubernetes = () =>
  lacks('etcd') || lacks('kube-apiserver') || lacks('kube-controller-manager') || lacks('kubectl', '--help');

/** Resolves with a function that runs kubectl and gives what it printed. All ends with the test. */
export async function startKubernetes() {
  const host = loopbackHosts()();
  const pem = { type: 'pkcs8', format: 'pem' };
  const file = folderWith({
    'accounts.key': generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export(pem),
    'tokens.csv': 'a-token,admin,1,system:masters\n',
    config: JSON.stringify({
      clusters: [{ name: 'test', cluster: { server: `https://${host}:6443`, 'insecure-skip-tls-verify': true } }],
      users: [{ name: 'test', user: { token: 'a-token' } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
  });
  const start = async (program, flags) => {
    const words = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    const server = await startServer([program, ...words], /(.)/);
    onTestFinished(() => server.stop());
    return server;
  };
  const kubectl = async (...args) => {
    const own = [`--kubeconfig=${file('config')}`, `--cache-dir=${file('cache')}`];
    return (await promisify(execFile)('kubectl', [...own, ...args])).stdout;
  };

  const [clients, peers] = [2379, 2380].map((port) => `http://${host}:${port}`);
  await start('etcd', {
    'data-dir': file('etcd'),
    'listen-client-urls': clients,
    'advertise-client-urls': clients,
    'listen-peer-urls': peers,
    'initial-advertise-peer-urls': peers,
    'initial-cluster': `default=${peers}`,
  });
  const api = await start('kube-apiserver', {
    'etcd-servers': clients,
    'bind-address': host,
    'advertise-address': host,
    // The API server would otherwise refuse an address on loopback.
    'endpoint-reconciler-type': 'none',
    'cert-dir': file('certificates'),
    'token-auth-file': file('tokens.csv'),
    'service-cluster-ip-range': '10.96.0.0/24',
    'service-account-issuer': 'test',
    'service-account-key-file': file('accounts.key'),
    'service-account-signing-key-file': file('accounts.key'),
    'disable-admission-plugins': 'ServiceAccount',
  });
  await until(() => api.log.includes('Serving securely'));
  await until(() => kubectl('get', '--raw', '/readyz').catch(() => false));
  await start('kube-controller-manager', {
    kubeconfig: file('config'),
    controllers: 'deployment,replicaset,statefulset',
    'leader-elect': false,
    'secure-port': 0,
    'flex-volume-plugin-dir': file('plugins'),
  });
  return kubectl;
}
