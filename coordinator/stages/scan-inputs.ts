// What the scans of a job's inputs are asked for, and what they are expected to take.

import { BOX_BYTES } from '../../shared/job/box.js';
import { builtBytesOf } from '../../shared/job/footprint.js';
import type { Layer } from '../../shared/job/layer.js';
import type { ScanTask } from '../../shared/job/scan-tasks.js';
import type { JobSpec } from '../../shared/job/spec.js';
import { MODEL_SAMPLE_EVERY } from '../../shared/job/sweep-axis.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { isShared } from '../../shared/runtime/shared-memory.js';
import { type Scanned, ScannedSide } from '../dispatch/scan-side.js';
import { type OpenedInput, type Scanner, scanTaskOf } from '../dispatch/scanner.js';
import { sampleSizeFor } from '../plan/planner.js';
import type { Job } from '../running-job.js';
import type { SideSize } from '../sizing.js';

/** This bounds the coordinator's memory. */
const MAX_MODEL_SAMPLE = 500_000;

/** So do these, of the rows that are drawn by their bytes: about those of a side, and the least and the most of a split. */
const WEIGHED_ROWS = 65_536;
const LEAST_WEIGHED_ROWS = 16;
const MOST_WEIGHED_ROWS = 256;

export function setScanOptions({ inputs, output, matching, spec }: Job): void {
  for (const [i, { side, layer, options }] of inputs.entries()) {
    const keep = (matching?.refinement.on ?? output)?.keep[side];
    Object.assign(options, {
      keep,
      types: keep?.map((column) => layer.types[column]),
      keepsGeometry: output?.keepsGeometry[side],
      columns: layer.needsSurvey ? layer.columns : undefined,
      shaping: matching?.shapings[i],
      keeping: 'all',
      weighs: Math.max(LEAST_WEIGHED_ROWS, Math.min(MOST_WEIGHED_ROWS, Math.ceil(WEIGHED_ROWS / layer.splits.length))),
      onBadRow: spec.onBadRow,
      sampleEvery: sampleEvery(layer, spec),
    });
  }
}

export function estimateSize({ input, layer, options }: OpenedInput): SideSize {
  const { estimatedRows: rows, cellBytes, geometry, splits } = layer;
  const inPlace = input.source.kind === 'boxes' && isShared(input.source.boxes);
  const rowBytes = options.keep?.reduce((bytes, column) => bytes + cellBytes[column], 4) ?? 0;
  const shapeBytes = options.shaping?.keepsShapes ? geometry.bytes : 0;
  return {
    rows,
    bytes: rows * ((inPlace ? 0 : BOX_BYTES) + rowBytes) + shapeBytes,
    builtBytes: builtBytesOf(shapeBytes, rows),
    splits: splits.length,
  };
}

/** Scans the first `most` splits of each input. Meanwhile the phase's progress goes `from` one fraction `to` another. */
export async function scanInputs(
  job: Job,
  inputs: OpenedInput[],
  { from, to } = { from: 0, to: 1 },
  most = (_: OpenedInput): number => Infinity,
): Promise<ScannedSide[]> {
  const scope = new AbortScope(job.signal);
  const counts = inputs.map((input) => Math.min(most(input), input.layer.splits.length));
  const total = counts.reduce((sum, count) => sum + count, 0);
  const started: Promise<unknown>[] = [];
  let done = 0;
  const scan = (task: ScanTask): Promise<Scanned> => {
    const scanned = (job.scanner as Scanner).scan(task, scope.signal).then((scanned) => {
      if (task.shaping)
        job.observer.onProgress({
          phase: 'scan',
          fraction: Math.min(to, from + ((to - from) * ++done) / total),
          pairs: 0,
        });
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
