import { BOX_BYTES } from '../../shared/box.js';
import { AbortScope } from '../../shared/concurrency.js';
import type { Layer, Split } from '../../shared/formats/reader.js';
import { type InputSpec, type JobSpec, type Side, sidesOf } from '../../shared/job.js';
import { isShared } from '../../shared/shared-memory.js';
import { MODEL_SAMPLE_EVERY } from '../../shared/sweep-axis.js';
import type { Job, Stage } from '../job.js';
import { chooseOutputColumns } from '../output-columns.js';
import { sampleSizeFor } from '../plan/planner.js';
import { checkMemory } from '../sizing.js';
import { gatherSide } from './scan-side.js';
import { type Scanned, Scanner } from './scanner.js';

/** This bounds the coordinator's memory. */
const MAX_MODEL_SAMPLE = 500_000;

interface Opened {
  side: Side;
  input: InputSpec;
  layer: Layer;
}

export const scanStage: Stage = {
  phase: 'scan',

  async run(job) {
    job.scanner = new Scanner(job);
    const opened = await openInputs(job, job.scanner);
    if (job.spec.output === 'rows' || (job.spec.output === 'plan' && job.spec.select)) {
      job.output = chooseOutputColumns(opened[0].layer.columns, opened.at(1)?.layer.columns, job.spec.select);
    }
    job.observer.onColumns(job.output?.names ?? []);
    checkMemory(job.roster.workers, estimateNeeds(job, opened));
    await scanInputs(job, job.scanner, opened);
  },
};

async function openInputs({ id, spec, observer, signal }: Job, scanner: Scanner): Promise<Opened[]> {
  const opened: Opened[] = [];
  for (const side of sidesOf(spec)) {
    const input = spec[side] as InputSpec;
    const layer = await scanner.open({ job: id, side, input }, signal);
    for (const warning of layer.warnings) observer.onWarning(warning);
    opened.push({ side, input, layer });
  }
  return opened;
}

function estimateNeeds(job: Job, opened: Opened[]): { rows: number; blockBytes: number } {
  const needs = { rows: 0, blockBytes: 0 };
  for (const { side, input, layer } of opened) {
    const inPlace = input.source.kind === 'boxes' && isShared(input.source.boxes);
    const recordBytes = job.output?.keep[side].reduce((bytes, column) => bytes + layer.cellBytes[column], 4) ?? 0;
    needs.rows += layer.estimatedRows;
    needs.blockBytes += layer.estimatedRows * ((inPlace ? 0 : BOX_BYTES) + recordBytes);
  }
  return needs;
}

async function scanInputs(job: Job, scanner: Scanner, opened: Opened[]): Promise<void> {
  const scope = new AbortScope(job.signal);
  const { signal } = scope;
  const total = opened.reduce((splits, { layer }) => splits + layer.splits.length, 0);
  const started: Promise<unknown>[] = [];
  let done = 0;

  const scan = ({ side, input, layer }: Opened, index: number, split: Split): Promise<Scanned> => {
    const options = {
      keep: job.output?.keep[side],
      onBadRow: job.spec.onBadRow,
      sampleEvery: sampleEvery(layer, job.spec),
    };
    const scanned = scanner
      .scan({ job: job.id, side, source: input.source, index, split, ...options }, signal)
      .then((scanned) => {
        job.observer.onProgress({ phase: 'scan', fraction: Math.min(1, ++done / total), pairs: 0 });
        return scanned;
      });
    started.push(scanned.catch((error) => scope.abort(error)));
    return scanned;
  };

  try {
    const scans = opened.map((input) => input.layer.splits.map((split, index) => scan(input, index, split)));
    for (const [i, input] of opened.entries()) {
      const side = await gatherSide(input.layer.splits, scans[i], (index, split) => scan(input, index, split));
      if (side.warning) job.observer.onWarning(side.warning);
      job.sides.push(side);
    }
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
