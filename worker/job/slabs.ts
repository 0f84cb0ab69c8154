import { BOX_BYTES } from '../../shared/job/box.js';
import type { ScanTask } from '../../shared/job/scan-tasks.js';
import { isShared, paddedSize } from '../../shared/runtime/shared-memory.js';

/** Shared memory that holds one passing split after another. */
export interface Slab {
  buffer: SharedArrayBuffer;
  /** The most of it that has been used, which counts towards the worker's limit. */
  touched: number;
}

/** A spare slab or, if some bytes are needed, a new one. */
export function takeSlab(slabs: Slab[], leastBytes: number): Slab | undefined {
  const spare = slabs.findLastIndex(({ buffer }) => buffer.byteLength >= leastBytes);
  if (spare >= 0) return slabs.splice(spare, 1)[0];
  // The next split may have one row more.
  return leastBytes > 0 ? { buffer: new SharedArrayBuffer(paddedSize(leastBytes + BOX_BYTES)), touched: 0 } : undefined;
}

/** Reading bare boxes is a copy, which is several times as fast into memory that has been touched before. */
export function bytesToCopy({ source, split, shaping }: ScanTask): number {
  const isCopy = source.kind === 'boxes' ? !isShared(source.boxes) : split.format === 'f64' && !shaping?.keepsShapes;
  return isCopy ? BOX_BYTES * (split.end - split.start) : 0;
}
