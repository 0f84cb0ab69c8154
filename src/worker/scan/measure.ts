import { emptyBox, isSound } from '../../shared/box.js';
import type { Statistics } from '../../shared/statistics.js';

/** The statistics of the sound boxes. Checking and measuring share this one pass. */
export function measure(boxes: Float64Array, sampleEvery: number): Statistics {
  const totals = Float64Array.of(...emptyBox(), 0, 0, 0);
  // Short runs bring the loop back to its entry, where optimised code takes over.
  for (let at = 0; at < boxes.length; at += 1 << 15) measureRun(boxes.subarray(at, at + (1 << 15)), totals);
  const [xmin, ymin, xmax, ymax, widths, heights, sound] = totals;
  return {
    rows: boxes.length / 4,
    boxes: sound,
    extent: [xmin, ymin, xmax, ymax],
    meanWidth: widths / (sound || 1),
    meanHeight: heights / (sound || 1),
    sample: drawSample(boxes, sampleEvery),
  };
}

function measureRun(boxes: Float64Array, totals: Float64Array): void {
  let left = totals[0];
  let bottom = totals[1];
  let right = totals[2];
  let top = totals[3];
  let widths = totals[4];
  let heights = totals[5];
  let sound = 0;
  for (let at = 0; at < boxes.length; at += 4) {
    const xmin = boxes[at];
    const ymin = boxes[at + 1];
    const xmax = boxes[at + 2];
    const ymax = boxes[at + 3];
    if (!isSound(xmin, ymin, xmax, ymax)) continue;
    if (xmin < left) left = xmin;
    if (ymin < bottom) bottom = ymin;
    if (xmax > right) right = xmax;
    if (ymax > top) top = ymax;
    widths += xmax - xmin;
    heights += ymax - ymin;
    sound++;
  }
  totals[0] = left;
  totals[1] = bottom;
  totals[2] = right;
  totals[3] = top;
  totals[4] = widths;
  totals[5] = heights;
  totals[6] += sound;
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
