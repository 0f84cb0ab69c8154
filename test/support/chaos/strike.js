// Strikes a cluster of real processes in the middle of a job, and compares the result with the embedded engine's.
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { SweepjoinError } from '../../../dist/client/index.js';
import { random } from '../boxes.js';
import { until } from '../command.js';
import { DISAGREEMENT } from '../differing-copies.js';
import { FAULTS } from './faults.js';
import { digestOfParts, digestOfRows, KINDS } from './jobs.js';

/** A job that takes longer counts as hung. */
const JOB_SECONDS = 100;

/** A job delivers from its first commit on, but a blow at `deliver` comes when it has succeeded. */
export const PHASES = ['scan', 'plan', 'join', 'combine', 'deliver'];

/** An inner join has nothing to combine. */
export const phasesOf = (kind) => PHASES.filter((phase) => phase !== 'combine' || !kind.startsWith('inner'));

/** Calls `strike` once a job has reached a phase, with the one that it is in by then. Returns the way to stop watching. */
function watchFor(rig, phase, delay, strike) {
  const starts = rig.coordinators.map((coordinator) => [coordinator, coordinator.log.length]);
  const phaseNow = () =>
    starts
      .flatMap(([{ log }, start]) => [...log.slice(start).matchAll(/"phase":"(\w+)"|the job succeeded/g)])
      .map((found) => found[1] ?? 'deliver')
      .at(-1);
  let struck;
  const onLog = () => {
    if (struck || PHASES.indexOf(phaseNow()) < PHASES.indexOf(phase)) return;
    struck = delay > 0 ? setTimeout(delay).then(() => strike(phaseNow())) : strike(phaseNow());
    struck.catch(() => {});
  };
  for (const [{ stderr }] of starts) stderr.on('data', onLog);
  return () => {
    for (const [{ stderr }] of starts) stderr.off('data', onLog);
    return struck;
  };
}

/**
 * Runs one job and strikes it. Throws if its rows are wrong, if it hangs, or if it fails with no clear error.
 * Tells in which phase the blow fell. A clear `failure` is `foreseen` if no engine could have finished the job.
 */
export async function strike(rig, { kind, phase, fault, source = 'files', output = 'rows', seed }) {
  const next = random(seed);
  const pick = (list) => list[Math.floor(list.length * next())];
  const [left, versions] = rig.inputs.sources[source](next);
  const expected = [];
  for (const version of versions) expected.push(await rig.inputs.expectedOf(kind, version));
  const check = (found) => {
    if (!expected.includes(found)) throw new Error(`The result has ${found}, and should have ${expected[0]}.`);
  };
  await until(rig.isWhole);

  const outcome = {};
  let end;
  const over = new Promise((resolve) => (end = resolve));
  const stopWatching = watchFor(rig, phase, phase === 'scan' || phase === 'join' ? 60 * next() : 0, (struckIn) => {
    outcome.struckIn = struckIn;
    return FAULTS[fault]({ rig, victim: pick(rig.workers), next, pick, over });
  });
  const signal = AbortSignal.timeout(1000 * JOB_SECONDS);
  const onStats = ({ retries, spilledBytes }) => Object.assign(outcome, { retries, hasSpilled: spilledBytes > 0 });
  const options = { ...KINDS[kind], signal, onStats };
  const folder = `${rig.outputs}/${seed}/`;
  const began = performance.now();
  try {
    if (output === 'rows') check(await digestOfRows(rig.engine.rows(left, 'cluster://right', options)));
    else await rig.engine.write(left, 'cluster://right', folder, { ...options, outputFormat: 'csv', partSize: '20KB' });
  } catch (error) {
    if (signal.aborted) throw new Error(`The job hung for ${JOB_SECONDS} s.`);
    if (!(error instanceof SweepjoinError) || error.code === 'INTERNAL') throw error;
    outcome.failure = error.message;
    outcome.foreseen =
      (versions.length > 1 && DISAGREEMENT.test(error.message)) ||
      (fault.includes('over its limit') && /store is full/.test(error.message));
  } finally {
    outcome.seconds = (performance.now() - began) / 1000;
    end();
    await stopWatching();
  }
  // Whatever became of the job, a folder that says that it is whole must be.
  if (output === 'parts' && (!outcome.failure || fs.existsSync(`${folder}_SUCCESS`)))
    check(await digestOfParts(folder));
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  return outcome;
}
