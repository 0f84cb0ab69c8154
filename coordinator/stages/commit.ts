import type { Attempt, JoinReport } from '../../shared/job/join-tasks.js';
import { encodingOf, type Outcome } from '../../shared/job/outcome.js';
import type { Commit } from '../../shared/job/results.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { partWritingOf } from '../plan-parts.js';
import { type Job, statsOfWorker } from '../running-job.js';

/** Threads encode the result only if it then goes to the file as it comes. */
export function outcomeOf(job: Job): Outcome {
  const { key, spec, output, format, schema } = job;
  const outcome = { job: key, output: spec.output, cells: output?.cells, grouping: output?.grouping };
  if (spec.outputFolder) {
    const parts = partWritingOf(job);
    return { ...outcome, parts, encoding: parts.sorts ? undefined : parts.encoding };
  }
  const encodes = format && schema && (schema.ordered || !format.ordered);
  return { ...outcome, encoding: encodes ? encodingOf(format, schema, spec.output) : undefined };
}

export function isCommitted({ commits }: Job, range: number): boolean {
  return commits.some((commit) => commit.range === range);
}

/** An attempt that has finished, and is not yet a part of the result. */
export interface Finished {
  attempt: Attempt;
  worker: WorkerLink;
  report: JoinReport;
}

/** Runs an attempt, and frees its output if it fails. */
export async function runAttempt(
  job: Job,
  worker: WorkerLink,
  range: number,
  run: (attempt: Attempt) => Promise<JoinReport>,
): Promise<Finished> {
  const attempt = { job: job.id, range, number: job.nextAttempt() };
  job.results.start(attempt, worker.id);
  const report = await run(attempt).catch((error) => {
    job.results.abandon(attempt);
    throw error;
  });
  return { attempt, worker, report };
}

/** Makes an attempt's output a part of the result, unless another attempt came first. */
export async function commitAttempt(
  job: Job,
  { attempt, worker, report }: Finished,
  inputs?: string,
): Promise<JoinReport> {
  const { seconds, notes = [], ...counts } = report;
  for (const note of notes) {
    if (!job.folder?.notes.has(note)) job.observer.onWarning(note);
    job.folder?.notes.add(note);
  }
  const commit = { range: attempt.range, attempt: attempt.number, worker: worker.id, inputs, ...counts };
  if (await job.results.commit(commit)) {
    countCommit(job, commit);
    for (const key of ['partition', 'sweep'] as const)
      job.seconds[key] += seconds[key] / (job.roster.workers.length || 1);
  } else {
    job.results.abandon(attempt);
  }
  return report;
}

export function countCommit(job: Job, commit: Commit): void {
  job.commits.push(commit);
  const stats = statsOfWorker(job, commit.worker ?? '');
  for (const key of ['rows', 'pulled', 'candidates', 'pairs'] as const) stats[key] += commit[key] ?? 0;
}
