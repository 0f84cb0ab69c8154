import { NOTHING_UNREAD } from '../shared/job/layer.js';
import type { Plan } from '../shared/job/plan.js';
import type { JobStats } from '../shared/job/spec.js';
import type { JobContext } from './dispatch/job-context.js';
import { type Job, pairsOf, rangeCount, releaseWorkers, type Stage, statsOfWorker } from './running-job.js';
import { combineStage } from './stages/combine-stage.js';
import { countCommit } from './stages/commit.js';
import { claimStage, publishStage } from './stages/folder-stages.js';
import { joinStage } from './stages/join-stage.js';
import { planStage } from './stages/plan-stage.js';
import { scanStage } from './stages/scan-stage.js';
import { streamStage } from './stages/stream-stage.js';

/** Which plan a job has is known once its inputs are open. */
function* stagesOf(job: Job): Generator<Stage> {
  const { output, how = 'inner', groupBy, outputFolder } = job.spec;
  if (outputFolder) yield claimStage;
  yield* [scanStage, planStage];
  if (output === 'plan') return;
  yield job.held ? streamStage : joinStage;
  if (how !== 'inner' || groupBy) yield combineStage;
  if (outputFolder) yield publishStage;
}

/** Takes a job through its stages. This is the same wherever the workers are. */
export async function runJob(context: JobContext): Promise<JobStats> {
  const job: Job = {
    ...context,
    inputs: [],
    sides: [],
    commits: [],
    unreachable: new Set(),
    workers: new Map(),
    retries: 0,
    released: { fetchedBytes: 0, spilledBytes: 0 },
    seconds: { scan: 0, plan: 0, join: 0, partition: 0, sweep: 0, combine: 0, total: 0 },
  };
  for (const commit of job.earlier?.commits ?? []) countCommit(job, commit);
  try {
    for (const stage of stagesOf(job)) {
      job.signal.throwIfAborted();
      job.observer.onProgress({ phase: stage.phase, fraction: 0, pairs: pairsOf(job) });
      const began = performance.now();
      await stage.run(job);
      const seconds = (performance.now() - began) / 1000;
      job.seconds[stage.phase] += seconds;
      job.seconds.total += seconds;
    }
  } finally {
    job.scanner?.close();
    await releaseWorkers(job);
  }
  return statsOf(job);
}

function statsOf(job: Job): JobStats {
  const { partition, sweep, duplicates, boundaries } = job.plan as Plan;
  const streamed = job.choice?.streamed;
  // Unread rows count too, unless it is not known whether they pass a filter.
  const [left, right = left] = job.inputs.map(({ layer: { unread = NOTHING_UNREAD }, options }, i) => ({
    rows: job.sides[i].statistics.rows + (options.filter ? 0 : unread.rows),
    unread,
  }));
  for (const { id } of job.roster.workers) statsOfWorker(job, id);
  const workers = [...job.workers.values()];
  return {
    pairs: pairsOf(job),
    retries: job.retries,
    rows: { left: left.rows, right: right.rows },
    unread: { left: left.unread, right: job.spec.right ? right.unread : NOTHING_UNREAD },
    skipped: job.sides.reduce((skipped, side) => skipped + side.skipped, 0),
    ...job.released,
    plan: {
      kind: streamed ? 'stream' : 'ranges',
      ...(streamed && { streamed }),
      partition,
      partitions: boundaries.length - 1,
      sweep,
      duplicates,
      ranges: rangeCount(job),
    },
    seconds: job.seconds,
    workers,
    ...(job.folder && { parts: job.folder.parts }),
    ...(job.explanation && { explanation: job.explanation }),
  };
}
