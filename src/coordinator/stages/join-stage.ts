import { together } from '../../shared/concurrency.js';
import { sidesOf } from '../../shared/job.js';
import { type Plan, planOfRange } from '../../shared/plan.js';
import type { Attempt, JoinProgress, JoinReport, WorkerLink } from '../../shared/tasks.js';
import { Dispatcher } from '../dispatcher.js';
import type { Job, Stage } from '../job.js';
import type { Matching } from '../matching.js';
import { withRetries } from '../retry.js';
import { rangesAtOnce } from '../sizing.js';
import { commitAttempt, outcomeOf } from './commit.js';
import type { Scanner } from './scanner.js';

export const joinStage: Stage = {
  phase: 'join',

  async run(job) {
    const { ranges } = job.plan as Plan;
    const dispatcher = new Dispatcher(job.roster, () => rangesAtOnce(job.roster.workers));
    const progress: JoinProgress[] = ranges.map(() => ({ fraction: 0, pairs: 0 }));
    const tell = (fraction: number): void =>
      job.observer.onProgress({ phase: 'join', fraction, pairs: progress.reduce((sum, { pairs }) => sum + pairs, 0) });

    const joinRange = (range: number, signal: AbortSignal): Promise<unknown> => {
      const onProgress = (ofRange: JoinProgress): void => {
        progress[range] = ofRange;
        tell(
          Math.min(
            1,
            progress.reduce((sum, { fraction }, r) => sum + fraction * ranges[r].share, 0),
          ),
        );
      };
      return withRetries(job, `Range ${range}`, signal, (number) =>
        dispatcher.run(
          signal,
          (worker) => attemptRange(job, worker, { job: job.id, range, number }, signal, onProgress),
          ({ rows, candidates }) => rows + candidates,
        ),
      );
    };
    await together(
      job.signal,
      ranges.map((_, range) => (signal) => joinRange(range, signal)),
    ).finally(() => dispatcher.close());
    tell(1);
  },
};

async function attemptRange(
  job: Job,
  worker: WorkerLink,
  attempt: Attempt,
  signal: AbortSignal,
  onProgress: (progress: JoinProgress) => void,
): Promise<JoinReport> {
  const [left, right] = await Promise.all(job.sides.map((side) => (job.scanner as Scanner).holdingsOf(side, signal)));
  const plan = planOfRange(job.plan as Plan, attempt.range);
  const { refinement, shapings } = job.matching as Matching;
  const withShapes = sidesOf(job.spec).filter((_, side) => shapings[side].keepsShapes);
  const { extent: rightExtent, rows: rightRows } = job.sides[job.sides.length - 1].statistics;
  const task = { attempt, plan, left, right, refinement, withShapes, rightExtent, rightRows, ...outcomeOf(job) };
  const report = await commitAttempt(job, worker, attempt, worker.join(task, signal, onProgress));
  onProgress({ fraction: 1, pairs: report.pairs });
  return report;
}
