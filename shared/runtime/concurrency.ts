import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';

/**
 * Runs tasks together and stops the rest when one fails. It returns only when all have ended,
 * so the caller may then free what they used.
 */
export async function together<T>(signal: AbortSignal, tasks: ((signal: AbortSignal) => Promise<T>)[]): Promise<T[]> {
  const scope = new AbortScope(signal);
  const results = await Promise.all(tasks.map((task) => task(scope.signal).catch((error) => scope.abort(error))));
  scope.close();
  scope.signal.throwIfAborted();
  return results as T[];
}

/** An abort controller that also follows other signals, until it is closed. */
export class AbortScope extends AbortController {
  private readonly detach: (() => void)[] = [];

  constructor(...parents: AbortSignal[]) {
    super();
    setMaxListeners(0, this.signal);
    for (const parent of parents) this.detach.push(onAbort(parent, () => this.abort(parent.reason)));
  }

  close(): void {
    for (const detach of this.detach) detach();
  }
}

/** Calls `listener` once the signal is aborted, at once if it already is. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  if (signal.aborted) listener();
  else signal.addEventListener('abort', listener, { once: true });
  return () => signal.removeEventListener('abort', listener);
}

/** Like the timer's own promise, but it throws the signal's reason. */
export function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  return setTimeout(milliseconds, undefined, { signal }).catch(() => signal.throwIfAborted());
}

/** Lets tasks sleep until something that they wait for may have changed. */
export class Condition {
  private readonly sleepers = new Set<() => void>();

  notify(): void {
    for (const wake of [...this.sleepers]) wake();
  }

  wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const wake = (): void => {
        this.sleepers.delete(wake);
        detach();
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      const detach = onAbort(signal, wake);
      this.sleepers.add(wake);
    });
  }
}

/** The results in the order of the items, of which only `atOnce` are taken ahead. */
export async function* inTurn<Item, Result>(
  items: Iterable<Item>,
  atOnce: number,
  run: (item: Item) => Promise<Result>,
): AsyncIterable<Result> {
  const running: Promise<Result>[] = [];
  try {
    for (const item of items) {
      const result = run(item);
      // A failure is thrown when its turn comes, or not at all if an earlier one ends the loop.
      result.catch(() => {});
      running.push(result);
      if (running.length >= atOnce) yield await (running.shift() as Promise<Result>);
    }
    for (let result = running.shift(); result; result = running.shift()) yield await result;
  } finally {
    // The caller may free or reuse the memory that they write to.
    await Promise.allSettled(running);
  }
}

/** Maps items in their order, at most `most` at a time. As with `together`, a failure stops the rest. */
export async function mapAtOnce<Item, T>(
  items: Item[],
  most: number,
  signal: AbortSignal,
  map: (item: Item, signal: AbortSignal) => Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  const left = items.entries();
  const lane = async (signal: AbortSignal): Promise<void> => {
    for (const [i, item] of left) {
      signal.throwIfAborted();
      results[i] = await map(item, signal);
    }
  };
  await together(signal, Array(Math.min(most, items.length)).fill(lane));
  return results;
}

/** Stops waiting for work that others may share, and so goes on. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const detach = onAbort(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(detach);
  });
}
