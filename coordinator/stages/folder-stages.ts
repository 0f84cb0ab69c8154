// The first and the last stage of a job whose result is a folder of parts.

import { setMaxListeners } from 'node:events';
import { FORMATS } from '../../formats/formats.js';
import type { PartWriting } from '../../shared/job/outcome.js';
import { type FolderReport, type FolderStep, partName, stagedName } from '../../shared/job/parts.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { together } from '../../shared/runtime/concurrency.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import type { JobContext } from '../dispatch/job-context.js';
import { withRetries } from '../dispatch/retry.js';
import { withBackup } from '../dispatch/stragglers.js';
import { attemptOf, type Merge, partWritingOf, planMerges } from '../plan-parts.js';
import { type Job, pairsOf, rangeCount, type Stage } from '../running-job.js';
import { commitAttempt, type Finished, isCommitted, runAttempt } from './commit.js';

/** A merge mostly waits for its files. */
const MERGES_AT_ONCE = 2;

/** What cannot be removed in this time is left. */
const END_MILLISECONDS = 20_000;

export const claimStage: Stage = {
  phase: 'scan',
  async run(job) {
    const { isPublished } = await takeStep(job, { step: 'claim', resumes: job.earlier !== undefined });
    job.folder = { isPublished, notes: new Set() };
  },
};

export const publishStage: Stage = {
  phase: 'combine',
  async run(job) {
    const folder = job.folder as NonNullable<Job['folder']>;
    const parts = partWritingOf(job);
    // Merges count as the ranges after the task that combines.
    const first = rangeCount(job) + 1;
    const ofJoin = job.commits.filter(({ range }) => range < first).sort((a, b) => a.range - b.range);
    const zoned = [...new Set(ofJoin.flatMap(({ staged }) => staged?.zoned ?? []))];
    const merges = planMerges(ofJoin, parts);
    await runMerges(job, merges, first, { ...parts, encoding: { ...parts.encoding, zoned } });

    const [extension] = FORMATS[parts.encoding.format].extensions;
    const moves = job.commits.flatMap((commit) =>
      Array.from({ length: commit.staged?.parts ?? 0 }, (_, part) => ({
        from: stagedName(attemptOf(job.id, commit), part),
        to: partName(merges[commit.range - first]?.place ?? commit.range, part, extension),
      })),
    );
    folder.parts = moves.length;
    if (!folder.isPublished) await takeStep(job, { step: 'publish', moves });
    // From here on the job succeeds, even if it is cancelled.
    await endFolder(job, 'tidy');
  },
};

/** Does what it can, on the first worker that is able to, and never fails. */
export async function endFolder(
  { id, key, spec, roster }: Pick<JobContext, 'id' | 'key' | 'spec' | 'roster'>,
  step: 'tidy' | 'discard',
): Promise<void> {
  if (!spec.outputFolder) return;
  const signal = AbortSignal.timeout(END_MILLISECONDS);
  // Many removals listen to it at once.
  setMaxListeners(0, signal);
  for (const worker of roster.workers) {
    try {
      return void (await worker.folder({ job: key, location: spec.outputFolder, owner: id, step }, signal));
    } catch {
      // Another worker may fare better.
    }
  }
}

function takeStep(job: Job, step: FolderStep): Promise<FolderReport> {
  const { signal, key, id, spec } = job;
  const task = { job: key, location: spec.outputFolder as string, owner: id, ...step };
  const dispatcher = new Dispatcher(job, () => 1);
  const run = (worker: WorkerLink): Promise<FolderReport> => worker.folder(task, signal);
  return withRetries(job, 'Work on the output folder', signal, () => dispatcher.run(signal, run, () => 0)).finally(() =>
    dispatcher.close(),
  );
}

async function runMerges(job: Job, merges: Merge[], first: number, parts: PartWriting): Promise<void> {
  const dispatcher = new Dispatcher(job, () => MERGES_AT_ONCE);
  const open = [...merges.keys()].filter((index) => !isCommitted(job, first + index));
  let done = merges.length - open.length;
  const merge = async (index: number, signal: AbortSignal): Promise<void> => {
    const { sources, share } = merges[index];
    const task = { job: job.key, output: job.spec.output, parts, sources, share };
    const what = `Merge ${index}`;
    const attempt = (worker: WorkerLink, signal: AbortSignal): Promise<Finished> =>
      runAttempt(job, worker, first + index, (attempt) => worker.merge({ attempt, ...task }, signal));
    const race = { job, dispatcher, what, attempt, workOf: (): number => 1 };
    await commitAttempt(job, await withRetries(job, what, signal, () => withBackup(race, signal)));
    job.observer.onProgress({ phase: 'combine', fraction: ++done / merges.length, pairs: pairsOf(job) });
  };
  await together(
    job.signal,
    open.map((index) => (signal) => merge(index, signal)),
  ).finally(() => dispatcher.close());
}
