// A real S3 server on loopback: MinIO, from the PATH.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { discard } from '../../dist/formats/remote/http.js';
import { withRetries } from '../../dist/formats/remote/retry.js';
import { S3 } from '../../dist/formats/remote/s3.js';
import { S3Requests } from '../../dist/formats/remote/s3-requests.js';

/** CI installs the server, so there a missing one fails. */
export const lacksS3Server = () => !process.env.CI && spawnSync('minio', ['--version']).status !== 0;

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The variables for a store at `url`, with none of the user's own AWS settings. */
export const awsEnv = (url, id = '', secret = '') => ({
  AWS_ENDPOINT_URL: url,
  AWS_ENDPOINT_URL_S3: '',
  AWS_ACCESS_KEY_ID: id,
  AWS_SECRET_ACCESS_KEY: secret,
  AWS_SESSION_TOKEN: '',
  AWS_REGION: 'us-east-1',
  AWS_PROFILE: '',
  AWS_DEFAULT_PROFILE: '',
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  SWEEPJOIN_METADATA_SERVICE: '',
});

/**
 * Starts a server with the bucket `data`. Give `env` to the processes that use it, or assign it to `process.env`.
 * `put` and `read` take URLs such as `s3://data/a.csv`.
 */
export async function startS3Server({ region = '' } = {}) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-s3-'));
  const url = `http://127.0.0.1:${await freePort()}`;
  const env = awsEnv(url, 'test-key-id', 'test-secret-key');
  const flags = ['--quiet', '--address', new URL(url).host, '--certs-dir', path.join(folder, 'certs')];
  const server = spawn('minio', ['server', ...flags, path.join(folder, 'store')], {
    stdio: 'ignore',
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      MINIO_ROOT_USER: env.AWS_ACCESS_KEY_ID,
      MINIO_ROOT_PASSWORD: env.AWS_SECRET_ACCESS_KEY,
      MINIO_SITE_REGION: region,
      MINIO_BROWSER: 'off',
      MINIO_UPDATE: 'off',
      // Without this, it sets memory aside for thousands of requests.
      MINIO_CI_CD: 'on',
    },
  });
  const exited = once(server, 'exit');
  const kill = () => server.kill('SIGKILL');
  process.once('exit', kill);
  await once(server, 'spawn');
  const isReady = () =>
    fetch(`${url}/minio/health/cluster`).then(
      ({ ok }) => ok,
      () => false,
    );
  while (!(await isReady())) {
    if (server.exitCode !== null) throw new Error(`minio ended with status ${server.exitCode}.`);
    await setTimeout(50);
  }

  const { signal } = new AbortController();
  const [client, requests] = [new S3(env), new S3Requests(env)];
  const putOnBucket = async (bucket, request) =>
    discard(await withRetries(signal, () => requests.send({ bucket, key: '' }, { method: 'PUT', ...request }, signal)));
  /** Anyone may read and list a public bucket. */
  const makeBucket = async (bucket, { isPublic = false } = {}) => {
    await putOnBucket(bucket);
    const Resource = [`arn:aws:s3:::${bucket}`, `arn:aws:s3:::${bucket}/*`];
    const Statement = [{ Effect: 'Allow', Principal: '*', Action: ['s3:GetObject', 's3:ListBucket'], Resource }];
    const body = Buffer.from(JSON.stringify({ Version: '2012-10-17', Statement }));
    if (isPublic)
      await putOnBucket(bucket, { query: { policy: '' }, body, headers: { 'content-type': 'application/json' } });
  };
  await makeBucket('data');
  return {
    url,
    env,
    client,
    makeBucket,
    put: (address, content) => client.put(address, [Buffer.from(content)], signal),
    read: async (address) => Buffer.concat(await (await client.get(address, {}, signal)).toArray()),
    async list(prefix) {
      const urls = [];
      for await (const object of client.list(prefix, signal)) urls.push(object.url);
      return urls;
    },
    async stop() {
      process.off('exit', kill);
      kill();
      await exited;
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
