import { columnsIn } from '../../shared/expression/condition.js';
import { parseExpressions, pathsIn } from '../../shared/expression/parse.js';
import type { Layer } from '../../shared/job/layer.js';
import { hasPairs, needsOverlap } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import { type InputSpec, type JobSpec, sidesOf } from '../../shared/job/spec.js';
import { checkSharedFiles } from '../../shared/job/versions.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import type { Schema, StatedCrs } from '../../shared/table/schema.js';
import { chooseMatching, chooseMeasures, withConditions } from '../choose-matching.js';
import { chooseCoordinates } from '../coordinates.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import { type OpenedInput, Scanner } from '../dispatch/scanner.js';
import { chooseOutputColumns } from '../output-columns.js';
import { type Job, placeOf, type Stage } from '../running-job.js';
import { warnOfInputs } from './input-warnings.js';
import { isPassing, scanForPlan } from './scan-for-plan.js';
import { scanInputs, setScanOptions } from './scan-inputs.js';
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
    await scanForPlan(job, guide);
    const written = placeOf(job, job.output?.geometrySide ?? 'left');
    const isScanned = job.sides[written] === guide?.kept;
    const wkbTypes = isScanned ? undefined : await wkbTypesOfStreamed(job, job.inputs[written]);
    const stated = written > 0 && layers[written].crs ? layers[written] : coordinates;
    job.schema = schemaOf(job, { ...stated, edges: layers[written].edges }, wkbTypes ?? wkbTypesOf(job.sides[written]));
    observer.onSchema(job.schema);
    if (!job.inputs.some(isPassing)) warnOfInputs(job);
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
