import os from 'node:os';
import { connect } from 'sweepjoin';
import { expect, onTestFinished, test } from 'vitest';
import { advertisedAddress, parseAddress } from '../../dist/shared/address.js';
import { NATS_READY, natsProgram, startServer, sweepjoinServer } from '../support/cluster.js';
import { folderWith } from '../support/files.js';

test.each([
  ['host', 'host:7401'],
  ['10.0.0.5:80', '10.0.0.5:80'],
  ['::1', '[::1]:7401'],
  ['fd00::2:80', '[fd00::2:80]:7401'],
  ['2001:DB8::A', '[2001:DB8::A]:7401'],
  ['::ffff:10.0.0.5', '[::ffff:10.0.0.5]:7401'],
  ['[fd00::2]', '[fd00::2]:7401'],
  ['[fd00::2]:80', '[fd00::2]:80'],
])('--advertise %s is %s', (given, address) => expect(advertisedAddress('[::]:7401', given)).toBe(address));

test.each(['', 'a:b', ':::', '[1.2]', 'host:70000', 'fe80::1%eth0'])('--advertise %j is refused', (given) =>
  expect(() => advertisedAddress('[::]:7401', given)).toThrow(/--advertise takes/),
);

test.each(['::1', '::1:7400', '[::1]'])('a flag that needs a port says how to write it after %s', (given) =>
  expect(() => parseAddress(given, '--listen')).toThrow(/--listen takes HOST:PORT.*\[::1\]:7400/),
);

const hasIpv6 = Object.values(os.networkInterfaces()).some((own) => own.some(({ address }) => address === '::1'));

test.runIf(hasIpv6)('a cluster runs on IPv6 alone', async () => {
  const keep = (server) => onTestFinished(() => server.stop()) ?? server;
  const nats = keep(
    await startServer([natsProgram(), '-js', '-sd', folderWith()(), '-a', '::1', '-p', '-1'], NATS_READY),
  );
  const flags = ['--nats', nats.address, '--listen', '[::1]:0', '--http', '[::1]:0', '--advertise', '::1'];
  const coordinator = keep(await sweepjoinServer(['coordinator', ...flags]));
  const worker = keep(
    await sweepjoinServer(['worker', ...flags, '--coordinator', coordinator.address, '--threads', '1']),
  );
  expect(worker.address).toMatch(/^\[::1\]:\d+$/);
  const engine = await connect(coordinator.address);
  expect(await engine.count(Float64Array.of(0, 0, 1, 1, 1, 1, 2, 2)).finally(() => engine.close())).toBe(1);
  expect(await (await fetch(coordinator.url)).text()).toContain(worker.address);
});
