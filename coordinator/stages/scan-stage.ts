import { columnsIn } from '../../shared/expression/condition.js';
import { parseExpressions, pathsIn } from '../../shared/expression/parse.js';
import { BOX_BYTES } from '../../shared/job/box.js';
import type { PlanChoice } from '../../shared/job/explanation.js';
import type { Layer } from '../../shared/job/layer.js';
import { hasPairs, needsOverlap } from '../../shared/job/refinement.js';
import type { ScanTask } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { type InputSpec, type JobSpec, sidesOf } from '../../shared/job/spec.js';
import { MODEL_SAMPLE_EVERY } from '../../shared/job/sweep-axis.js';
import { checkSharedFiles } from '../../shared/job/versions.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { isShared } from '../../shared/runtime/shared-memory.js';
import type { Schema, StatedCrs } from '../../shared/table/schema.js';
import { chooseMatching, chooseMeasures, forStreaming, withConditions } from '../choose-matching.js';
import { chooseCoordinates } from '../coordinates.js';
import { type Scanned, ScannedSide } from '../dispatch/scan-side.js';
import { type OpenedInput, Scanner, scanTaskOf } from '../dispatch/scanner.js';
import { chooseOutputColumns } from '../output-columns.js';
import { choosePlan } from '../plan/choose-plan.js';
import { sampleSizeFor } from '../plan/planner.js';
import { type Job, placeOf, type Stage } from '../running-job.js';
import { checkMemory, memoryNeeded, type SideSize, streamMemory } from '../sizing.js';
import { warnOfInputs } from './input-warnings.js';
import { withSurveyedColumns } from './survey.js';

/** This bounds the coordinator's memory. */
const MAX_MODEL_SAMPLE = 500_000;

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
    job.choice = chooseFittingPlan(job);
    const { streamed } = job.choice;
    const shape = job.output?.grouping?.shape;
    if (shape && streamed) shape.isHeld = !spec.right || shape.side !== streamed;
    const passing = streamed && spec.right ? job.inputs[placeOf(job, streamed)] : undefined;
    if (passing) {
      job.matching = forStreaming(job.matching, job.inputs.indexOf(passing));
      setScanOptions(job);
      passing.options.keeping = spec.output === 'plan' ? 'nothing' : 'passing';
    }
    // Of a side that only passes through, the first split shows what its rows are like.
    const splitsNow = (input: OpenedInput): number => (input.options.keeping === 'passing' ? 1 : Infinity);
    const written = placeOf(job, job.output?.geometrySide ?? 'left');
    const wkbTypes = await wkbTypesOfStreamed(job, job.inputs[written]);
    job.sides = await scanInputs(job, job.inputs, splitsNow);
    const stated = written > 0 && layers[written].crs ? layers[written] : coordinates;
    job.schema = schemaOf(job, { ...stated, edges: layers[written].edges }, wkbTypes ?? wkbTypesOf(job.sides[written]));
    observer.onSchema(job.schema);
    if (passing?.options.keeping !== 'passing') warnOfInputs(job);
  },
};

function hasConditions({ on, leftWhere, rightWhere }: JobSpec): boolean {
  return (on ?? leftWhere ?? rightWhere) !== undefined;
}

function namesInFilter(spec: JobSpec, side: Side): string[] | undefined {
  const text = spec[`${side}Where`];
  if (text === undefined) return undefined;
  return [...new Set(pathsIn(parseExpressions({ text, flag: `--${side}-where` })[0]).map((path) => path.join('.')))];
}

function setScanOptions({ inputs, output, matching, spec }: Job): void {
  for (const [i, { side, layer, options }] of inputs.entries()) {
    const keep = (matching?.refinement.on ?? output)?.keep[side];
    Object.assign(options, {
      keep,
      types: keep?.map((column) => layer.types[column]),
      keepsGeometry: output?.keepsGeometry[side],
      columns: layer.needsSurvey ? layer.columns : undefined,
      shaping: matching?.shapings[i],
      keeping: 'all',
      onBadRow: spec.onBadRow,
      sampleEvery: sampleEvery(layer, spec),
    });
  }
}

/** A job that goes on from an earlier run keeps that run's plan. */
function chooseFittingPlan({ spec, inputs, roster: { workers }, matching, earlier }: Job): PlanChoice {
  const sides = inputs.map(estimateSize);
  const chosen = choosePlan({ spec, sides, workers, refines: matching?.refines === true });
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
      { job: key, side, input: spec[side] as InputSpec, needsCells, filtered: namesInFilter(spec, side) },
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

function estimateSize({ input, layer, options }: OpenedInput): SideSize {
  const { estimatedRows: rows, cellBytes, geometry, splits } = layer;
  const inPlace = input.source.kind === 'boxes' && isShared(input.source.boxes);
  const rowBytes = options.keep?.reduce((bytes, column) => bytes + cellBytes[column], 4) ?? 0;
  const shapeBytes = options.shaping?.keepsShapes ? geometry.bytes : 0;
  return { rows, bytes: rows * ((inPlace ? 0 : BOX_BYTES) + rowBytes) + shapeBytes, splits: splits.length };
}

/** Scans the first `most` splits of each input. */
async function scanInputs(
  job: Job,
  inputs: OpenedInput[],
  most = (_: OpenedInput): number => Infinity,
): Promise<ScannedSide[]> {
  const scope = new AbortScope(job.signal);
  const counts = inputs.map((input) => Math.min(most(input), input.layer.splits.length));
  const total = counts.reduce((sum, count) => sum + count, 0);
  const started: Promise<unknown>[] = [];
  let done = 0;
  const scan = (task: ScanTask): Promise<Scanned> => {
    const scanned = (job.scanner as Scanner).scan(task, scope.signal).then((scanned) => {
      if (task.shaping) job.observer.onProgress({ phase: 'scan', fraction: Math.min(1, ++done / total), pairs: 0 });
      return scanned;
    });
    started.push(scanned.catch((error) => scope.abort(error)));
    return scanned;
  };
  try {
    const scans = inputs.map((input, i) =>
      Array.from({ length: counts[i] }, (_, index) => scan(scanTaskOf(job, input, index))),
    );
    const sides = inputs.map(() => new ScannedSide());
    for (const [i, side] of sides.entries()) for (const scanned of scans[i]) await side.add(await scanned, scan);
    return sides;
  } finally {
    scope.abort();
    await Promise.all(started);
    scope.close();
  }
}

/** The paper's model of the sweep axis wants a larger sample than the cost model, so it gets one only when it is used. */
function sampleEvery({ estimatedRows }: Layer, { partition, output }: JobSpec): number {
  const every = Math.max(1, Math.round(estimatedRows / sampleSizeFor(estimatedRows)));
  if (partition !== 'none' && output !== 'plan') return every;
  return Math.min(every, Math.max(MODEL_SAMPLE_EVERY, Math.ceil(estimatedRows / MAX_MODEL_SAMPLE)));
}
