// The five joins give their known pairs and checksums, on any number of threads.
import assert from 'node:assert/strict';
import { createEngine } from 'sweepjoin';
import { digest, JOINS, printTable } from '../setup.js';

const THREADS = [1, 2, 5];

for (const threads of THREADS) {
  const engine = await createEngine({ threads });
  for (const { files, pairs, checksum } of JOINS)
    assert.deepEqual(await digest(engine.pairs(...files)), { pairs, checksum });
  await engine.close();
}
printTable(
  `Answers, checked with ${THREADS.join(', ')} threads`,
  ['Join', 'Pairs', 'Checksum'],
  JOINS.map(({ name, pairs, checksum }) => [name, pairs.toLocaleString('en-US'), checksum]),
);
