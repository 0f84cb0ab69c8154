import type { Plan } from '../../shared/plan.js';
import { Dispatcher } from '../dispatcher.js';
import type { Stage } from '../job.js';
import { withRetries } from '../retry.js';
import { commitAttempt, outcomeOf } from './commit.js';

export const combineStage: Stage = {
  phase: 'combine',

  async run(job) {
    const { signal, spec } = job;
    const committed = job.committed.filter(({ partials }) => Object.keys(partials).length > 0);
    if (committed.length === 0) return;
    const dispatcher = new Dispatcher(job.roster, () => 1);
    await withRetries(job, 'Combining the ranges', signal, (number) => {
      const attempt = { job: job.id, range: (job.plan as Plan).ranges.length, number };
      const task = { attempt, how: spec.how ?? 'inner', committed, ...outcomeOf(job) };
      return dispatcher.run(
        signal,
        (worker) => commitAttempt(job, worker, attempt, worker.combine(task, signal)),
        () => 0,
      );
    }).finally(() => dispatcher.close());
    await job.results.dropPartials();
  },
};
