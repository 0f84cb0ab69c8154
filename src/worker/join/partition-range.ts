// The partitioning phase of a range: every thread counts, allocates and scatters parts of both sides.
import { together } from '../../shared/concurrency.js';
import { ENTRY_BYTES } from '../../shared/footprint.js';
import { offsetOf, type RangePlan } from '../../shared/plan.js';
import { sharedArray } from '../../shared/shared-memory.js';
import { kernelOn, stripeTableBytes } from '../kernel.js';
import type { Arena } from '../memory/arena.js';
import type { Threads } from '../threads/threads.js';
import type { Part } from './partition-task.js';
import { type Slots, slotCount } from './slots.js';

/** The most space for bundles that a thread is given at a time. */
const GRANT_BYTES = 1 << 25;

/** One side of a range, in stripes. The numbers are addresses in the range's arena. */
export interface Striped {
  slots: Slots;
  /** The list of its bundles' directories, and its length. */
  directories: number;
  bundles: number;
  /** The number of entries in each stripe. */
  sizes: number;
}

/** What the tasks of one range run on. Each lane of tasks has its own scratch space. */
export interface Workspace {
  arena: Arena;
  lanes: number[];
  threads: Threads;
}

export async function partitionRange(
  sides: Slots[],
  plan: RangePlan,
  { arena, lanes, threads }: Workspace,
  signal: AbortSignal,
): Promise<Striped[]> {
  const stripes = plan.boundaries.length - 1;
  const table = tabulateStripes(plan, arena);
  const work = sides.map((slots) => ({ slots, claims: sharedArray(Int32Array, 1), directories: [] as number[] }));
  const rows = sides.reduce((total, side) => total + slotCount(side), 0);
  const usualGrant = Math.min(GRANT_BYTES, Math.ceil((ENTRY_BYTES * rows) / lanes.length / 4));

  const lane = async (scratch: number, signal: AbortSignal): Promise<void> => {
    let free = 0;
    let freeEnd = 0;
    for (const { slots, claims, directories } of work) {
      let part: Part | undefined;
      let needs = 0;
      for (let done = false; !done; ) {
        if (freeEnd - free < needs) {
          const grant = Math.max(usualGrant, needs);
          free = arena.allocate(grant);
          freeEnd = free + grant;
        }
        const task = { arena: arena.wasm, table, stripes, slots, claims, scratch, part, free, freeEnd };
        const result = await threads.run('partitionSlots', task, signal);
        directories.push(...result.directories);
        ({ part, free, needs, done } = result);
      }
    }
  };
  await together(
    signal,
    lanes.map((scratch) => (signal) => lane(scratch, signal)),
  );
  return work.map(({ slots, directories }) => listBundles(slots, directories, stripes, arena));
}

function tabulateStripes({ partition, boundaries, core }: RangePlan, arena: Arena): number {
  const stripes = boundaries.length - 1;
  const table = arena.setAside(stripeTableBytes(stripes));
  const copy = arena.setAside(8 * (stripes + 1));
  new Float64Array(arena.wasm.buffer, copy, stripes + 1).set(boundaries);
  const kernel = kernelOn(arena.wasm);
  const cut = offsetOf(partition);
  kernel.tabulateLanes();
  kernel.tabulateStripes(table, copy, stripes, cut, core[cut], core[cut + 2], core[1 - cut], core[3 - cut]);
  return table;
}

function listBundles(slots: Slots, bundles: number[], stripes: number, arena: Arena): Striped {
  const directories = arena.setAside(4 * bundles.length);
  const sizes = arena.setAside(4 * stripes);
  new Uint32Array(arena.wasm.buffer, directories, bundles.length).set(bundles);
  new Uint32Array(arena.wasm.buffer, sizes, stripes).fill(0);
  const kernel = kernelOn(arena.wasm);
  for (const directory of bundles) kernel.addDirectory(directory, stripes, sizes);
  return { slots, directories, bundles: bundles.length, sizes };
}
