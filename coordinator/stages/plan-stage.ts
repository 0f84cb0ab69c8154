import { createHash } from 'node:crypto';
import { BadInputError } from '../../shared/errors.js';
import type { PlanChoice } from '../../shared/job/explanation.js';
import { edgesOf, type Plan } from '../../shared/job/plan.js';
import type { StoredPlan } from '../../shared/job/results.js';
import { fingerprint } from '../../shared/job/scan-tasks.js';
import { otherSide, type Side } from '../../shared/job/side.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { GivenUp } from '../dispatch/dispatcher.js';
import { explainPlan } from '../plan/explain.js';
import { type Planned, planJoin } from '../plan/planner.js';
import { planHeldStripes } from '../plan/stream-stripes.js';
import { type Job, placeOf, type Stage } from '../running-job.js';
import { checkMemory, cutSplitRanges, memoryNeeded, rangesWanted, streamMemory } from '../sizing.js';

export const planStage: Stage = {
  phase: 'plan',
  async run(job) {
    const { workers } = job.roster;
    const choice = job.choice as PlanChoice;
    const wanted = job.earlier?.plan.wanted ?? rangesWanted(workers, mayGetHelp(job));
    const { planned, neededBy } = choice.streamed ? planStream(job, choice.streamed) : planRanges(job, wanted);
    job.plan = planned.plan;
    if (job.spec.output === 'plan') {
      const told = workers.map((worker) => ({
        id: worker.id,
        threads: worker.threads,
        memory: worker.memory,
        needs: neededBy(worker),
      }));
      const explained = explainPlan(
        job.sides.map((side) => side.statistics),
        planned,
        told,
      );
      job.explanation = { ...explained, choice, splits: job.splitRanges?.at(-1)?.to };
    } else {
      checkMemory(workers, neededBy);
      await job.results.begin(storedPlanOf(job, planned.plan, wanted));
    }
  },
};

interface SizedPlan {
  planned: Planned;
  neededBy(worker: WorkerLink): number;
}

function planRanges(job: Job, ranges: number): SizedPlan {
  const sides = job.sides.map((side) => side.statistics);
  const mustMeasure = job.matching?.refinement.on?.ofMeasures !== undefined;
  const planned = planJoin({ ...job.spec, distance: job.matching?.sweepDistance, mustMeasure, sides, ranges });
  const needs = {
    rows: sides.reduce((rows, side) => rows + side.rows, 0),
    blockBytes: job.sides.reduce((bytes, side) => bytes + side.bytes, 0),
    entries: planned.plan.ranges.reduce((entries, range) => entries + range.entries, 0),
  };
  return { planned, neededBy: (worker) => memoryNeeded(worker, job.roster.workers, needs) };
}

function planStream(job: Job, streamed: Side): SizedPlan {
  const side = otherSide(streamed);
  const [seen, held] = [streamed, side].map((own) => job.sides[placeOf(job, own)]);
  // A filter may take all of the first split, and none of the later ones.
  const rows = seen.splits.reduce((sum, { report }) => sum + (report.dropped ?? 0), seen.statistics.rows);
  const planned = planHeldStripes(held.statistics, { ...seen.statistics, rows }, job.matching?.sweepDistance ?? 0);
  const { ranges, ...whole } = planned.plan;
  const plan = { ...whole, edges: Float64Array.of(-Infinity, Infinity), entries: planned.estimate.entries };
  job.held = { side, splits: held.splits.map((_, index) => held.known(index)), plan };
  job.splitRanges = cutSplitRanges(job.inputs[placeOf(job, streamed)].layer.splits.length);
  const sizes = job.sides.map(({ statistics, bytes, splits: { length } }, i) => {
    const splits = job.inputs[i].layer.splits.length;
    return { rows: statistics.rows, bytes: (bytes * splits) / (length || 1), splits };
  });
  return { planned, neededBy: ({ threads }) => streamMemory(sizes, streamed, threads) };
}

/** On a cluster, more workers may come while a job runs. */
function mayGetHelp({ roster }: Job): boolean {
  return roster.heartbeat !== undefined;
}

/** The planner is pure, so the same inputs give the plan that an earlier coordinator's commits belong to. */
function storedPlanOf(
  { sides, earlier, choice, splitRanges, keepsGuide }: Job,
  plan: Plan,
  wanted: number,
): StoredPlan {
  const fingerprints = sides.map(({ splits }) => splits.map(({ report }) => fingerprint(report)));
  const inputs = createHash('sha256')
    .update(JSON.stringify([fingerprints, splitRanges?.at(-1)?.to]))
    .digest('hex');
  const edges = splitRanges ? [] : [...edgesOf(plan).subarray(1, -1)];
  if (earlier?.plan.inputs && earlier.plan.inputs !== inputs)
    throw new BadInputError('An input changed while the job ran. Run the join again.');
  if (
    earlier &&
    [earlier.plan.inputs, earlier.plan.cut, earlier.plan.edges].join() !== [inputs, plan.cut, edges].join()
  ) {
    throw new GivenUp('The job was begun by a release of sweepjoin that plans it in another way. Submit it again.');
  }
  return {
    cut: plan.cut,
    edges,
    streamed: choice?.streamed,
    shares: (splitRanges?.map(() => 1 / splitRanges.length) ?? plan.ranges.map(({ share }) => share)).map(
      (share) => Number(share.toFixed(5)) || 0,
    ),
    wanted,
    keepsGuide,
    inputs,
  };
}
