import { columnsIn } from '../../shared/expression/condition.js';
import { parseExpressions, pathsIn } from '../../shared/expression/parse.js';
import type { PlanChoice } from '../../shared/job/explanation.js';
import type { Layer } from '../../shared/job/layer.js';
import { hasPairs, needsOverlap } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import { type InputSpec, type JobSpec, sidesOf } from '../../shared/job/spec.js';
import { checkSharedFiles } from '../../shared/job/versions.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import type { Schema, StatedCrs } from '../../shared/table/schema.js';
import { chooseMatching, chooseMeasures, forStreaming, withConditions } from '../choose-matching.js';
import { chooseCoordinates } from '../coordinates.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import { type OpenedInput, Scanner } from '../dispatch/scanner.js';
import { chooseOutputColumns } from '../output-columns.js';
import { type Job, placeOf, type Stage } from '../running-job.js';
import { checkMemory, memoryNeeded, streamMemory } from '../sizing.js';
import type { Guide } from './guide-scan.js';
import { warnOfInputs } from './input-warnings.js';
import { estimateSize, planOf, scanInputs, setScanOptions } from './scan-inputs.js';
import { withSurveyedColumns } from './survey.js';

export const scanStage: Stage = {
  phase: 'scan',
  async run(job) {
    const { spec, observer } = job;
    job.scanner = new Scanner(job);
    job.inputs = await openInputs(job, job.scanner);
    const conditions = hasConditions(spec) ? await import('../conditions/conditions.js') : undefined;
    for (const input of job.inputs) conditions?.addFilter(spec, input);
    const layers = job.inputs.map(({ layer }) => layer);
    job.output = chooseOutputColumns(spec, layers);
    const on = conditions?.choosePairConditions(spec, layers, job.output);
    const measures = chooseMeasures(spec, [
      ...(job.output?.cells ?? []),
      ...(on?.ofMeasures ? columnsIn(on.ofMeasures) : []),
    ]);
    const coordinates = chooseCoordinates(spec, layers, needsOverlap(measures));
    for (const warning of coordinates.warnings) observer.onWarning(warning);
    if (job.output?.warning) observer.onWarning(job.output.warning);
    job.coordinates = coordinates;
    job.matching = withConditions(chooseMatching(spec, layers, coordinates, measures), on);
    setScanOptions(job);
    const guide = job.inputs.some(statesBoxes)
      ? await (await import('./guide-scan.js')).skipWhatCannotMatch(job)
      : undefined;
    job.choice = chooseFittingPlan(job, guide);
    const { streamed } = job.choice;
    const shape = job.output?.grouping?.shape;
    if (shape && streamed) shape.isHeld = !spec.right || shape.side !== streamed;
    const passing = streamed && spec.right ? job.inputs[placeOf(job, streamed)] : undefined;
    if (passing) {
      if (!guide) job.matching = forStreaming(job.matching, job.inputs.indexOf(passing));
      setScanOptions(job);
      passing.options.keeping = spec.output === 'plan' ? 'nothing' : 'passing';
    }
    // Of a side that only passes through, the first split shows what its rows are like.
    const splitsNow = (input: OpenedInput): number => (input.options.keeping === 'passing' ? 1 : Infinity);
    const written = placeOf(job, job.output?.geometrySide ?? 'left');
    const unscanned = job.inputs.filter((input) => !guide?.kept || input !== guide.input);
    const wkbTypes = unscanned.includes(job.inputs[written])
      ? await wkbTypesOfStreamed(job, job.inputs[written])
      : undefined;
    const scanned = await scanInputs(job, unscanned, { from: guide?.fraction ?? 0, to: 1 }, splitsNow);
    job.sides = job.inputs.map((input) => scanned[unscanned.indexOf(input)] ?? guide?.kept);
    const stated = written > 0 && layers[written].crs ? layers[written] : coordinates;
    job.schema = schemaOf(job, { ...stated, edges: layers[written].edges }, wkbTypes ?? wkbTypesOf(job.sides[written]));
    observer.onSchema(job.schema);
    if (passing?.options.keeping !== 'passing') warnOfInputs(job);
  },
};

function hasConditions({ on, leftWhere, rightWhere }: JobSpec): boolean {
  return (on ?? leftWhere ?? rightWhere) !== undefined;
}

function statesBoxes({ layer }: OpenedInput): boolean {
  return layer.splits.some(({ summaries }) => summaries?.some(({ box }) => box));
}

/** No row of a self join is far from the other side, and a row's nearest may lie anywhere. */
function wantsBoxes({ right, readAll, nearest, distance }: JobSpec): boolean {
  return right !== undefined && !readAll && (!nearest || distance !== undefined);
}

function namesInFilter(spec: JobSpec, side: Side): string[] | undefined {
  const text = spec[`${side}Where`];
  if (text === undefined || spec.readAll) return undefined;
  return [...new Set(pathsIn(parseExpressions({ text, flag: `--${side}-where` })[0]).map((path) => path.join('.')))];
}

/** A job that goes on from an earlier run keeps that run's plan. */
function chooseFittingPlan(job: Job, guide: Guide | undefined): PlanChoice {
  const {
    inputs,
    roster: { workers },
    earlier,
  } = job;
  const sides = inputs.map(estimateSize);
  if (guide?.kept) sides[inputs.indexOf(guide.input)].rows = guide.kept.statistics.rows;
  const chosen = planOf(job, sides);
  const streamed = earlier ? earlier.plan.streamed : chosen.streamed;
  const needs = {
    rows: sides.reduce((rows, side) => rows + side.rows, 0),
    blockBytes: sides.reduce((bytes, side) => bytes + side.bytes, 0),
  };
  checkMemory(workers, (worker) =>
    streamed ? streamMemory(sides, streamed, worker.threads) : memoryNeeded(worker, workers, needs),
  );
  return { ...chosen, streamed };
}

function schemaOf({ output, choice, spec }: Job, { crs, crsDefinition, edges }: StatedCrs, wkbTypes: number[]): Schema {
  const { names = [], types = [], geometryColumn: column = -1 } = output ?? {};
  const streamed = choice?.streamed;
  const ordered =
    spec.groupBy !== undefined || streamed === 'left' || (streamed === 'right' && !hasPairs(spec.how ?? 'inner'));
  const isRight = (spec.right && output?.geometrySide === 'right') || undefined;
  return {
    columns: names,
    types,
    geometry: column < 0 ? undefined : { column, crs, crsDefinition, edges, wkbTypes, isRight },
    ordered,
  };
}

function wkbTypesOf({ splits }: ScannedSide): number[] {
  return [...new Set(splits.flatMap(({ report }) => report.wkbTypes))].sort((a, b) => a - b);
}

/** Some readers need the types of all of an input's shapes before the first row, which takes a pass of its own. */
async function wkbTypesOfStreamed(job: Job, input: OpenedInput): Promise<number[] | undefined> {
  if (input.options.keeping !== 'passing' || input.layer.splits.length <= 1 || (job.output?.geometryColumn ?? -1) < 0)
    return undefined;
  if (job.spec.defersGeometryTypes) return [];
  const options = { ...input.options, keep: [], types: [], keeping: 'nothing' as const };
  return wkbTypesOf((await scanInputs(job, [{ ...input, options }]))[0]);
}

async function openInputs(job: Job, scanner: Scanner): Promise<OpenedInput[]> {
  const { spec } = job;
  const needsCells =
    hasConditions(spec) ||
    (spec.planFor ?? spec.output) === 'rows' ||
    spec.groupBy !== undefined ||
    spec.select !== undefined ||
    spec.distanceFrom !== undefined;
  const layers = await openLayers(job, scanner, needsCells);
  checkSharedFiles(layers);
  const opened = sidesOf(spec).map(
    (side, i): OpenedInput => ({
      side,
      input: spec[side] as InputSpec,
      layer: layers[i],
      options: {
        keeping: 'nothing',
        checks: job.roster.heartbeat !== undefined,
        onBadRow: 'skip',
        sampleEvery: 2 ** 30,
      },
    }),
  );
  const surveyed = opened.filter(({ layer }) => needsCells && layer.needsSurvey);
  for (const [i, found] of (await scanInputs(job, surveyed)).entries()) {
    surveyed[i].layer = withSurveyedColumns(surveyed[i].layer, found);
  }
  return opened;
}

/** Opens both inputs at once. The left's warnings and error come first, whichever input is the quicker. */
async function openLayers(
  { key, spec, observer, signal }: Job,
  scanner: Scanner,
  needsCells: boolean,
): Promise<Layer[]> {
  const scope = new AbortScope(signal);
  const openings = sidesOf(spec).map((side) =>
    scanner.open(
      {
        job: key,
        side,
        input: spec[side] as InputSpec,
        needsCells,
        filtered: namesInFilter(spec, side),
        wantsBoxes: wantsBoxes(spec),
      },
      scope.signal,
    ),
  );
  const settled = Promise.allSettled(openings);
  try {
    for (const opening of openings) for (const warning of (await opening).warnings) observer.onWarning(warning);
    return await Promise.all(openings);
  } catch (error) {
    scope.abort();
    await settled;
    throw error;
  } finally {
    scope.close();
  }
}
