// What the servers say of themselves, as other people's tools read it.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { protoPath as HEALTH } from 'grpc-health-check';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { lacks, ROOT } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { stubOf } from '../support/grpc-client.js';

const cluster = await startCluster({ workers: 1, dataRoot: `${ROOT}/examples` });
afterAll(cluster.close);

/** Debian's python3-grpc-tools has protoc. */
const PROTOC = ['/usr/bin/python3', ['-m', 'grpc_tools.protoc']];
const lacksProtoc = !process.env.CI && spawnSync(PROTOC[0], [...PROTOC[1], '--version']).status !== 0;

test.skipIf(lacksProtoc).each([
  ['sweepjoin.v1.JoinService', 'sweepjoin/v1/sweepjoin.proto'],
  ['sweepjoin.v1.WorkerService', 'sweepjoin/v1/worker.proto'],
  ['grpc.health.v1.Health', 'grpc/health/v1/health.proto'],
])('the descriptor of %s is the one that protoc makes', async (symbol, file) => {
  const made = folderWith()('descriptors');
  const places = [`-I${ROOT}/proto`, `-Igrpc=${HEALTH.replace('/health/v1/health.proto', '')}`];
  execFileSync(PROTOC[0], [...PROTOC[1], ...places, `--descriptor_set_out=${made}`, file]);
  // Some releases of protoc write empty options for a method.
  const plain = (message) => JSON.parse(JSON.stringify(message).replaceAll(',"options":{}', ''));

  const proto = `${ROOT}/node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto`;
  const reflection = stubOf(proto, 'grpc.reflection.v1.ServerReflection', cluster.address);
  onTestFinished(() => reflection.close());
  const [answer] = await once(reflection.ServerReflectionInfo().end({ fileContainingSymbol: symbol }), 'data');
  const served = answer.fileDescriptorResponse?.fileDescriptorProto ?? [];
  expect(served.map((bytes) => plain(descriptor.FileDescriptorProto.decode(bytes)))).toEqual(
    descriptor.FileDescriptorSet.decode(fs.readFileSync(made)).file.map(plain),
  );
});

test.skipIf(lacks('grpcurl'))('the grpcurl commands of the docs run a join', () => {
  const [, commands] = /```sh\n(grpcurl [^`]*)```/.exec(fs.readFileSync(`${ROOT}/docs/grpc-api.md`, 'utf8'));
  const script = commands.replaceAll('127.0.0.1:7400', cluster.address);
  const printed = execFileSync('bash', ['-e', '-o', 'pipefail', '-c', script], { encoding: 'utf8' });
  expect(printed).toMatch(/^grpc\.health\.v1\.Health\nsweepjoin\.v1\.JoinService\n/);
  for (const line of ['map<string, double> seconds = 7;', 'uint64 left_rows = 3;']) expect(printed).toContain(line);

  const answers = printed.match(/^\{$.*?^\}$/gms).map((text) => JSON.parse(text));
  expect(answers[0]).toEqual({ status: 'SERVING' });
  expect(answers.find(({ stats }) => stats).stats).toMatchObject({
    pairs: '4',
    seconds: { total: expect.any(Number) },
  });
  const rowsOf = (side) =>
    answers
      .filter(({ cursor }) => cursor)
      .flatMap((batch) => [...new Uint32Array(Uint8Array.from(Buffer.from(batch[side], 'base64')).buffer)]);
  const [left, right] = [rowsOf('left'), rowsOf('right')];
  expect(left.map((row, at) => `${row},${right[at]}`).sort()).toEqual(['0,0', '1,0', '2,1', '3,2']);
});

test.skipIf(lacks('grpcurl'))('a worker lists its own services', () => {
  expect(execFileSync('grpcurl', ['-plaintext', cluster.workers[0].address, 'list'], { encoding: 'utf8' })).toBe(
    'grpc.health.v1.Health\nsweepjoin.v1.WorkerService\n',
  );
});
