import { BOX_BYTES, emptyBox, isSound } from '../../shared/box.js';
import { copyShared } from '../../shared/shared-memory.js';
import type { Statistics } from '../../shared/statistics.js';
import { kernelMemory, kernelOn } from '../kernel.js';

const CHUNK_ROWS = 1 << 11;

const memory = kernelMemory(2);
const kernel = kernelOn(memory);

/** The statistics of the sound boxes. Checking and measuring share this one pass. */
export function measure(boxes: Float64Array, sampleEvery: number): Statistics {
  const totals = new Float64Array(memory.buffer, 0, 6);
  const chunk = Buffer.from(memory.buffer, 64, BOX_BYTES * CHUNK_ROWS);
  totals.set([...emptyBox(), 0, 0]);
  let sound = 0;
  for (let at = 0; at < boxes.length; at += 4 * CHUNK_ROWS) {
    const source = boxes.subarray(at, at + 4 * CHUNK_ROWS);
    copyShared(source, chunk);
    sound += kernel.measureBoxes(chunk.byteOffset, source.length / 4, totals.byteOffset);
  }
  const [xmin, ymin, xmax, ymax, widths, heights] = totals;
  return {
    rows: boxes.length / 4,
    boxes: sound,
    extent: [xmin, ymin, xmax, ymax],
    meanWidth: widths / (sound || 1),
    meanHeight: heights / (sound || 1),
    sample: drawSample(boxes, sampleEvery),
  };
}

/** One box from each stretch of rows, at a place that varies, so that a pattern in the rows cannot hide. */
function drawSample(boxes: Float64Array, every: number): Float64Array {
  const rows = boxes.length / 4;
  const sample = new Float64Array(4 * Math.ceil(rows / every));
  let filled = 0;
  for (let from = 0; from < rows; from += every) {
    const length = Math.min(every, rows - from);
    const pick = (Math.imul(from + 1, 0x9e3779b1) >>> 8) % length;
    for (let tried = 0; tried < length; tried++) {
      const at = 4 * (from + ((pick + tried) % length));
      if (!isSound(boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3])) continue;
      for (let bound = 0; bound < 4; bound++) sample[filled++] = boxes[at + bound];
      break;
    }
  }
  return sample.slice(0, filled);
}
