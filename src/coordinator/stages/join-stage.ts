import { together } from '../../shared/concurrency.js';
import { type Plan, planOfRange } from '../../shared/plan.js';
import type { Attempt, JoinProgress, JoinReport, WorkerLink } from '../../shared/tasks.js';
import { Dispatcher } from '../dispatcher.js';
import { type Job, type Stage, statsOfWorker } from '../job.js';
import { withRetries } from '../retry.js';
import { rangesAtOnce } from '../sizing.js';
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
  const task = { attempt, plan, left, right, output: job.spec.output, cells: job.output?.cells };
  const report = await worker.join(task, signal, onProgress).catch(async (error) => {
    await job.results.abandon(attempt);
    throw error;
  });
  if (await job.results.commit(attempt, report)) {
    const stats = statsOfWorker(job, worker.id);
    for (const key of ['rows', 'pulled', 'candidates', 'pairs'] as const) stats[key] += report[key];
    for (const key of ['partition', 'sweep'] as const)
      job.seconds[key] += report.seconds[key] / (job.roster.workers.length || 1);
    onProgress({ fraction: 1, pairs: report.pairs });
  } else {
    await job.results.abandon(attempt);
  }
  return report;
}
