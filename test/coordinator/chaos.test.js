// A slice of the chaos run: each fault once on each plan. `npm run bench -- chaos` strikes each in every phase.
import { afterAll, beforeAll, describe, test } from 'vitest';
import { faultsFor } from '../support/chaos/faults.js';
import { KINDS } from '../support/chaos/jobs.js';
import { startRig } from '../support/chaos/rig.js';
import { phasesOf, strike } from '../support/chaos/strike.js';

const PHASES = ['join', 'scan', 'join', 'combine', 'join', 'plan', 'join'];

/** The two clusters take the plans in turn. */
function blowOf(fault, i, spills) {
  const kind = Object.keys(KINDS)[(2 * (i + 1) + ((i + spills) % 2)) % 6];
  const phase = PHASES[i % PHASES.length];
  return {
    fault,
    kind,
    phase: phasesOf(kind).includes(phase) ? phase : 'deliver',
    source: i % 5 === 2 + spills ? 'a faulty HTTP server' : 'files',
    output: i % 4 === spills ? 'parts' : 'rows',
    seed: i,
  };
}

// A job mostly waits for heartbeats, so two clusters run side by side.
describe.runIf(process.platform === 'linux').concurrent.each([
  ['in memory', 0],
  ['spilling', 1],
])('every row comes once, %s', (_, spills) => {
  let rig;
  beforeAll(async () => {
    rig = await startRig({ spills });
  });
  afterAll(() => rig?.close());

  test.sequential.for(faultsFor(1).map((fault, i) => blowOf(fault, i, spills)))(
    'with a $fault in the $phase of a job that is $kind, from $source to $output',
    async (blow, { expect }) => {
      const { struckIn, failure, foreseen, hasSpilled } = await strike(rig, blow);
      expect(foreseen ? undefined : failure).toBeUndefined();
      expect(struckIn).toBeDefined();
      if (!spills) expect(hasSpilled).toBeFalsy();
    },
  );

  test.sequential('and the retention then leaves nothing', async ({ expect }) => {
    expect(await rig.leftovers()).toBe(0);
  });
});
