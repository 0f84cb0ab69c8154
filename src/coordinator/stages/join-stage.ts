import { together } from '../../shared/concurrency.js';
import type { Plan } from '../../shared/plan.js';
import type { JoinProgress, JoinTask } from '../../shared/tasks.js';
import type { Job, Stage } from '../job.js';

export const joinStage: Stage = {
  phase: 'join',

  async run(job) {
    const { ranges } = job.plan as Plan;
    const progress: JoinProgress[] = ranges.map(() => ({ fraction: 0, pairs: 0 }));
    const onProgress = (range: number, ofRange: JoinProgress): void => {
      progress[range] = ofRange;
      job.observer.onProgress({
        phase: 'join',
        fraction: Math.min(
          1,
          progress.reduce((sum, { fraction }, r) => sum + fraction * ranges[r].share, 0),
        ),
        pairs: progress.reduce((sum, { pairs }) => sum + pairs, 0),
      });
    };
    await together(
      job.signal,
      ranges.map((_, range) => (signal) => joinRange(job, range, signal, (ofRange) => onProgress(range, ofRange))),
    );
    job.observer.onProgress({ phase: 'join', fraction: 1, pairs: progress.reduce((sum, { pairs }) => sum + pairs, 0) });
  },
};

function joinRange(
  job: Job,
  range: number,
  signal: AbortSignal,
  onProgress: (progress: JoinProgress) => void,
): Promise<void> {
  const task: JoinTask = {
    attempt: { job: job.id, range, number: 0 },
    plan: job.plan as Plan,
    left: job.sides[0].holdings,
    right: job.sides.at(1)?.holdings,
    output: job.spec.output,
    cells: job.output?.cells,
  };
  return job.crew.run(
    () => 1,
    signal,
    async (worker) => {
      const report = await worker.join(task, signal, onProgress);
      if (!(await job.results.commit(task.attempt, report))) return;
      const stats = job.workers.get(worker.id) ?? { id: worker.id, rows: 0, candidates: 0, pairs: 0 };
      for (const key of ['rows', 'candidates', 'pairs'] as const) stats[key] += report[key];
      job.workers.set(worker.id, stats);
      for (const key of ['partition', 'sweep'] as const)
        job.seconds[key] += report.seconds[key] / job.crew.workers.length;
    },
  );
}
