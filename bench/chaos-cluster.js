// One cluster of the suite "chaos". Its wires and its client are in this process, which gets blows from its parent.
import { on } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { startRig } from '../test/support/chaos/rig.js';
import { strike } from '../test/support/chaos/strike.js';

const options = JSON.parse(process.argv[2]);
const messages = on(process, 'message');
let rig = await startRig(options);

function keepLogs({ seed }) {
  const file = path.join(os.tmpdir(), `sweepjoin-chaos-${seed}.log`);
  const servers = [...rig.cluster.natsNodes, ...rig.coordinators, ...rig.workers];
  fs.writeFileSync(file, servers.map(({ address, log }) => `== ${address}\n${log.slice(-30_000)}`).join('\n'));
  return file;
}

try {
  process.send({});
  for await (const [{ blow }] of messages) {
    if (!blow) break;
    const outcome = await strike(rig, blow).catch((error) => ({ defect: error.message }));
    if (outcome.defect || (outcome.failure && !outcome.foreseen)) outcome.logs = keepLogs(blow);
    process.send(outcome);
    if (!outcome.defect) continue;
    await rig.close();
    rig = await startRig(options);
  }
  process.send({ leftovers: await rig.leftovers() });
} finally {
  await rig.close();
  process.disconnect();
}
