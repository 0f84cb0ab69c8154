import { type Box, emptyBox, union } from './box.js';

/** What the planner knows of a split or of a whole side. */
export interface Statistics {
  rows: number;
  /** The rows that have a geometry. */
  boxes: number;
  extent: Box;
  meanWidth: number;
  meanHeight: number;
  /** Boxes drawn evenly from the rows. */
  sample: Float64Array;
}

export function mergeStatistics(parts: Statistics[]): Statistics {
  const sum = (of: (part: Statistics) => number): number => parts.reduce((total, part) => total + of(part), 0);
  const boxes = sum((part) => part.boxes);
  const sample = new Float64Array(sum((part) => part.sample.length));
  let filled = 0;
  for (const part of parts) {
    sample.set(part.sample, filled);
    filled += part.sample.length;
  }
  return {
    rows: sum((part) => part.rows),
    boxes,
    extent: parts.reduce((extent, part) => union(extent, part.extent), emptyBox()),
    meanWidth: sum((part) => part.boxes && part.meanWidth * (part.boxes / boxes)),
    meanHeight: sum((part) => part.boxes && part.meanHeight * (part.boxes / boxes)),
    sample,
  };
}
