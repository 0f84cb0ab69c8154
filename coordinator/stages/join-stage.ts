import type { JoinProgress, JoinReport } from '../../shared/job/join-tasks.js';
import { largestRangeOf, type Plan, planOfRange } from '../../shared/job/plan.js';
import { looksBeyondRange } from '../../shared/job/refinement.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { AbortScope, onAbort, together } from '../../shared/runtime/concurrency.js';
import { type Matching, refinementFor } from '../choose-matching.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { withRetries } from '../dispatch/retry.js';
import type { Scanner } from '../dispatch/scanner.js';
import { withBackup } from '../dispatch/stragglers.js';
import type { Job, Stage } from '../running-job.js';
import { rangesAtOnce } from '../sizing.js';
import { commitAttempt, isCommitted, outcomeOf, runAttempt } from './commit.js';

export const joinStage: Stage = {
  phase: 'join',

  async run(job) {
    const { ranges } = job.plan as Plan;
    const largest = largestRangeOf(job.plan as Plan);
    const dispatcher = new Dispatcher(job, (worker) => rangesAtOnce(worker, job.roster.workers, largest));
    const progress: JoinProgress[] = ranges.map(() => ({ fraction: 0, pairs: 0 }));
    for (const { range, pairs } of job.commits) if (range < ranges.length) progress[range] = { fraction: 1, pairs };
    const tell = (fraction: number): void =>
      job.observer.onProgress({ phase: 'join', fraction, pairs: progress.reduce((sum, { pairs }) => sum + pairs, 0) });

    const joinRange = (range: number, signal: AbortSignal): Promise<unknown> => {
      const onProgress = (ofRange: JoinProgress): void => {
        // A second attempt starts behind the first.
        if (ofRange.fraction >= progress[range].fraction) progress[range] = ofRange;
        tell(
          Math.min(
            1,
            progress.reduce((sum, { fraction }, r) => sum + fraction * ranges[r].share, 0),
          ),
        );
      };
      const what = `Range ${range}`;
      const attempt = (worker: WorkerLink, signal: AbortSignal): Promise<JoinReport> =>
        attemptRange(job, worker, range, signal, onProgress);
      const workOf = ({ rows, candidates }: JoinReport): number => rows + candidates;
      return withRetries(job, what, signal, () => withBackup({ job, dispatcher, what, attempt, workOf }, signal));
    };
    const open = [...ranges.keys()].filter((range) => !isCommitted(job, range));
    await together(
      job.signal,
      open.map((range) => (signal) => joinRange(range, signal)),
    ).finally(() => dispatcher.close());
    tell(1);
  },
};

async function attemptRange(
  job: Job,
  worker: WorkerLink,
  range: number,
  signal: AbortSignal,
  onProgress: (progress: JoinProgress) => void,
): Promise<JoinReport> {
  const [left, right] = await Promise.all(job.sides.map((side) => (job.scanner as Scanner).holdingsOf(side)));
  const plan = planOfRange(job.plan as Plan, range);
  const refinement = refinementFor(
    job.matching as Matching,
    job.sides.flatMap(({ splits }) => splits),
  );
  const { extent: rightExtent, rows: rightRows } = job.sides[job.sides.length - 1].statistics;
  const task = { plan, left, right, refinement, rightExtent, rightRows, ...outcomeOf(job) };

  // Until it shows progress, an attempt is pulling rows. It keeps their holders from leaving, and ends if one is lost,
  // since a peer that is frozen would otherwise hold it up.
  const scope = new AbortScope(signal);
  const holders = new Set(job.sides.flatMap(({ splits }) => splits.map((split) => split.worker)));
  const releases = [...holders].flatMap((holder) => [
    holder.use(),
    onAbort(holder.lost, () => scope.abort(holder.lost.reason)),
  ]);
  const release = (): void => {
    for (const own of releases.splice(0)) own();
  };
  const onOwnProgress = (progress: JoinProgress): void => {
    if (!refinement || !looksBeyondRange(refinement)) release();
    onProgress(progress);
  };
  try {
    const finished = await runAttempt(job, worker, range, (attempt) =>
      worker.join({ attempt, ...task }, scope.signal, onOwnProgress),
    );
    const report = await commitAttempt(job, finished);
    onProgress({ fraction: 1, pairs: job.commits.find((commit) => commit.range === range)?.pairs ?? report.pairs });
    return report;
  } finally {
    release();
    scope.close();
  }
}
