import type { Attempt, JoinReport, Outcome, WorkerLink } from '../../shared/tasks.js';
import { type Job, statsOfWorker } from '../job.js';

export function outcomeOf({ spec, output }: Job): Outcome {
  return { output: spec.output, cells: output?.cells, grouping: output?.grouping };
}

/** Makes an attempt's output a part of the result, unless it fails or another attempt came first. */
export async function commitAttempt(
  job: Job,
  worker: WorkerLink,
  attempt: Attempt,
  running: Promise<JoinReport>,
): Promise<JoinReport> {
  const report = await running.catch(async (error) => {
    await job.results.abandon(attempt);
    throw error;
  });
  if (!(await job.results.commit(attempt, report))) {
    await job.results.abandon(attempt);
    return report;
  }
  job.committed.push({ attempt, partials: report.partials ?? {} });
  const stats = statsOfWorker(job, worker.id);
  for (const key of ['rows', 'pulled', 'candidates', 'pairs'] as const) stats[key] += report[key];
  for (const key of ['partition', 'sweep'] as const)
    job.seconds[key] += report.seconds[key] / (job.roster.workers.length || 1);
  return report;
}
