// Groups without a job around them.
import { onTestFinished } from 'vitest';
import { valueAt } from '../../dist/formats/columns/values.js';
import { Store } from '../../dist/shared/temporary/store.js';
import { GroupPile } from '../../dist/worker/groups/group-pile.js';
import { Overflow } from '../../dist/worker/memory/overflow.js';

/** Runs tasks here, one at a time, on copies such as a thread would get. `calls` has the name of each. */
export function inlineThreads(count) {
  let last = Promise.resolve();
  const calls = [];
  const run = (work, task) => {
    calls.push(work.name);
    const result = last.then(async () => structuredClone(await work(structuredClone(task))));
    last = result.catch(() => {});
    return result;
  };
  return { count, run, calls };
}

export const { signal } = new AbortController();

/** The rows that a pile ends with, each as its number and then its values. */
export async function rowsOfPile(pile, read = valueAt) {
  const rows = [];
  for await (const { left, columns } of pile.finished({ output: 'rows' }, signal))
    for (const [row, number] of left.entries()) rows.push([number, ...columns.map((column) => read(column, row))]);
  return rows;
}

/** A pile on a worker that keeps `limit` bytes of groups in memory, and gives a task `stepBytes`. */
export function pileFor(
  grouping,
  threads,
  { pieceRows, limit = Infinity, stepBytes = 2 ** 25, memory = 2 ** 30 } = {},
) {
  const overflow = new Overflow({ memory, limit, used: 0, stepBytes }, new Store());
  onTestFinished(() => overflow.close());
  return Object.assign(new GroupPile(grouping, threads, overflow, pieceRows), { store: overflow.store });
}
