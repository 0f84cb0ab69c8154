import { setImmediate } from 'node:timers/promises';
import type { Batch } from '../../shared/table/batch.js';
import { SortedRows, type SortingBatch, sourceOf } from './sorted-rows.js';

/** A sorted sequence of batches, none of them empty. */
export type SortedRun = Iterator<Batch> | AsyncIterator<Batch>;

/** A run's next row. */
interface Head extends SortingBatch {
  run: SortedRun;
  index: number;
  left: number;
  right: number;
}

export async function* mergeRuns(runs: SortedRun[], mostBytes?: number): AsyncGenerator<Batch> {
  const heap: Head[] = [];
  for (const run of runs) {
    const head = await nextHead(run);
    if (head) heap.push(head);
  }
  heap.sort((a, b) => a.left - b.left || a.right - b.right);
  const builder = new SortedRows(mostBytes);
  while (heap.length > 0) {
    mergeLoaded(heap, builder);
    if (builder.full) {
      yield builder.take();
      // Runs are read without waiting, so timers, signals and sockets need a turn.
      await setImmediate();
    }
    if (heap[0].index < heap[0].batch.left.length) continue;
    const head = await nextHead(heap[0].run);
    heap[0] = head ?? heap[heap.length - 1];
    if (!head) heap.pop();
    if (heap.length > 0) siftDown(heap);
  }
  if (builder.count > 0) yield builder.take();
}

async function nextHead(run: SortedRun): Promise<Head | undefined> {
  const { done, value: batch } = await run.next();
  return done ? undefined : { run, ...sourceOf(batch), index: 0, left: batch.left[0], right: batch.right[0] };
}

/** Merges until the builder is full, or the first run of the heap needs its next batch. */
function mergeLoaded(heap: Head[], builder: SortedRows): void {
  while (!builder.full) {
    const head = heap[0];
    const { left, right } = head.batch;
    builder.add(head, head.index);
    if (++head.index === left.length) return;
    head.left = left[head.index];
    head.right = right[head.index];
    siftDown(heap);
  }
}

function siftDown(heap: Head[]): void {
  const head = heap[0];
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && comesBefore(heap[child + 1], heap[child])) child++;
    if (!comesBefore(heap[child], head)) break;
    heap[at] = heap[child];
  }
  heap[at] = head;
}

function comesBefore(a: Head, b: Head): boolean {
  return a.left < b.left || (a.left === b.left && a.right < b.right);
}
