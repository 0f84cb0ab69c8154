import { createHash } from 'node:crypto';
import { BadInputError } from '../../shared/errors.js';
import type { PlanChoice } from '../../shared/job/explanation.js';
import { edgesOf, largestRangeOf, type Plan } from '../../shared/job/plan.js';
import { takesEmptyRows } from '../../shared/job/refinement.js';
import type { StoredPlan } from '../../shared/job/results.js';
import { fingerprint } from '../../shared/job/scan-tasks.js';
import { otherSide, type Side } from '../../shared/job/side.js';
import { sidesOf } from '../../shared/job/spec.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { GivenUp } from '../dispatch/dispatcher.js';
import { estimateSpill } from '../plan/estimate-spill.js';
import { explainPlan } from '../plan/explain.js';
import { type Planned, planJoin, setsStripes } from '../plan/planner.js';
import { planHeldStripes } from '../plan/stream-stripes.js';
import { type Job, placeOf, type Stage, scannedSizes, searchesTrees } from '../running-job.js';
import {
  checkRanges,
  cutSplitRanges,
  keptMemory,
  mustSpill,
  rangeBytesFor,
  rangesAtOnce,
  rangesWanted,
  splitsAtOnce,
  streamMemory,
} from '../sizing.js';

export const planStage: Stage = {
  phase: 'plan',
  async run(job) {
    const { workers } = job.roster;
    const choice = job.choice as PlanChoice;
    const wanted = job.earlier?.plan.wanted ?? rangesWanted(workers, mayGetHelp(job));
    const { planned, neededBy, rangeBytes, spilledBytes } = choice.streamed
      ? planStream(job, choice.streamed)
      : planRanges(job, wanted);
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
      job.explanation = { ...explained, choice, spilledBytes, splits: job.splitRanges?.at(-1)?.to };
    } else {
      checkRanges(largestRangeOf(planned.plan), workers, setsStripes(job.spec));
      await job.results.begin({ ...storedPlanOf(job, planned.plan), wanted, rangeBytes });
    }
  },
};

interface SizedPlan {
  planned: Planned;
  neededBy(worker: WorkerLink): number;
  /** What the planner was told to cut ranges by. */
  rangeBytes?: number;
  spilledBytes?: number;
}

function planRanges(job: Job, ranges: number): SizedPlan {
  const { spec, earlier } = job;
  const { workers } = job.roster;
  const [sizes, searches] = [scannedSizes(job), searchesTrees(job)];
  const reports = job.sides.map(({ splits }) => splits.map(({ report }) => report));
  const spills = mustSpill(sizes, workers, searches) || reports.flat().some(({ isSpilled }) => isSpilled);
  const rangeBytes = earlier ? earlier.plan.rangeBytes : rangeBytesFor(sizes, workers, searches, spills);
  const samplesOf = (side: Side): Float64Array[] =>
    reports[placeOf(job, side)].map(({ footprint }) => footprint.weighed);
  const how = spec.how ?? 'inner';
  const planned = planJoin({
    ...spec,
    distance: job.matching?.sweepDistance,
    mustMeasure: job.matching?.refinement.on?.ofMeasures !== undefined,
    sides: job.sides.map((side) => side.statistics),
    ranges,
    limit:
      rangeBytes === undefined
        ? undefined
        : {
            rangeBytes,
            samples: sidesOf(spec).flatMap(samplesOf),
            withEmpty: sidesOf(spec)
              .filter((side) => takesEmptyRows(how, side, !spec.right))
              .flatMap(samplesOf),
          },
  });
  planned.plan.spills = spills;
  const largest = largestRangeOf(planned.plan);
  const neededBy = (worker: WorkerLink): number =>
    (spills ? 0 : keptMemory(sizes, worker, workers, searches)) + largest * rangesAtOnce(worker, workers, largest);
  return {
    planned,
    neededBy,
    rangeBytes,
    spilledBytes: spills
      ? estimateSpill(
          job.sides.flatMap(({ splits }) => splits),
          planned.plan,
        )
      : undefined,
  };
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
  const sizes = scannedSizes(job);
  job.splitsAtOnce = (worker, times) => splitsAtOnce(sizes, streamed, worker, times);
  return { planned, neededBy: (worker) => streamMemory(sizes, streamed, splitsAtOnce(sizes, streamed, worker)) };
}

/** On a cluster, more workers may come while a job runs. */
function mayGetHelp({ roster }: Job): boolean {
  return roster.heartbeat !== undefined;
}

/** The planner is pure, so the same inputs give the plan that an earlier coordinator's commits belong to. */
function storedPlanOf({ sides, earlier, choice, splitRanges, keepsGuide }: Job, plan: Plan): StoredPlan {
  const fingerprints = sides.map(({ splits }) => splits.map(({ report }) => fingerprint(report)));
  const inputs = createHash('sha256')
    .update(JSON.stringify([fingerprints, splitRanges?.at(-1)?.to]))
    .digest('hex');
  const edges = splitRanges ? [] : [...edgesOf(plan).filter(Number.isFinite)];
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
    keepsGuide,
    inputs,
  };
}
