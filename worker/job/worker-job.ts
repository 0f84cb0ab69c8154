import { setImmediate } from 'node:timers/promises';
import type { JobFiles } from '../../formats/files/job-files.js';
import { boxesMeet } from '../../geometry/box-tree.js';
import { UnavailableError } from '../../shared/errors.js';
import type { Box } from '../../shared/job/box.js';
import { offsetOf } from '../../shared/job/plan.js';
import type { PullRequest, ShapesRequest } from '../../shared/job/pulls.js';
import type { Holding } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { LargeShapes } from '../exchange/large-shapes.js';
import type { RowServer } from '../exchange/peers.js';
import { type Routes, type RouteTask, routeBlock } from '../exchange/route-block.js';
import { chunksOf, type RowChunk, type Selection, shapeChunks } from '../exchange/row-chunks.js';
import type { Allotment } from '../memory/allotment.js';
import type { Arena } from '../memory/arena.js';
import type { Overflow } from '../memory/overflow.js';
import type { Block, Packed } from '../rows/block.js';
import type { Threads } from '../threads/threads.js';
import { JobSplits } from './job-splits.js';

/** What a worker keeps for one job between its tasks. */
export class WorkerJob implements RowServer {
  readonly allotment: Allotment;
  readonly overflow: Overflow;
  readonly files: JobFiles;
  readonly splits: JobSplits;
  readonly largeShapes: Record<Side, LargeShapes>;
  private readonly threads: Threads;
  private readonly lifetime = new AbortScope();
  private readonly tasks = new Set<Promise<unknown>>();
  private readonly made = new Map<string, Promise<unknown>>();
  private readonly arenas: Arena[] = [];
  private readonly routes = new Map<Block, Promise<Routes>>();

  constructor(threads: Threads, allotment: Allotment, files: JobFiles, overflow: Overflow) {
    this.threads = threads;
    this.allotment = allotment;
    this.overflow = overflow;
    this.files = files;
    this.splits = new JobSplits(threads, allotment, files);
    this.largeShapes = { left: new LargeShapes(allotment), right: new LargeShapes(allotment) };
  }

  /** Runs a task that stops when its caller says so, or when the job ends. */
  async run<T>(signal: AbortSignal, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const scope = new AbortScope(signal, this.lifetime.signal);
    const running = task(scope.signal);
    this.tasks.add(running);
    try {
      return await running;
    } catch (error) {
      // Files that are closed under a task fail it in ways that look like bad input, which would not be tried again.
      throw this.lifetime.signal.reason ?? error;
    } finally {
      this.tasks.delete(running);
      scope.abort();
      scope.close();
    }
  }

  /** Makes something that all the job's tasks share. It is made again only if that failed. */
  once<T>(name: string, make: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const made = this.made.get(name) ?? this.run(this.lifetime.signal, make);
    if (!this.made.has(name)) made.catch(() => this.made.delete(name));
    this.made.set(name, made);
    return made as Promise<T>;
  }

  /** An arena that lasts as long as the job. */
  keepArena(arena: Arena): Arena {
    this.arenas.push(arena);
    return arena;
  }

  /** The rows of this worker's splits that reach a range. */
  async *pullRows({ side, holdings, axis, range, window, hasShapes, ...route }: PullRequest): AsyncGenerator<RowChunk> {
    const select = async ({ index, firstRow }: Holding): Promise<Selection> => {
      const { block, columns } = this.splits.get(side, index);
      const { starts, places } = await this.routesOf(block, { ...route, cutAt: offsetOf(axis) });
      const ofRange = places.subarray(starts[range], starts[range + 1]);
      return {
        block,
        columns,
        hasShapes,
        index,
        firstRow,
        places: window ? meetingWindow(block, ofRange, window) : ofRange,
      };
    };
    yield* paced(chunksOf(await Promise.all(holdings.map(select))));
  }

  async *pullShapes({ side, shapes }: ShapesRequest): AsyncGenerator<RowChunk> {
    const bytesAt = ([index, place]: [number, number]): Uint8Array => {
      const { values, offsets } = this.splits.get(side, index).block.shapes as Packed;
      return values.subarray(offsets[place], offsets[place + 1]);
    };
    yield* paced(shapeChunks(shapes.map(bytesAt)));
  }

  /** Stops the job's tasks, and then frees what they used. */
  async end(): Promise<void> {
    this.lifetime.abort(new UnavailableError('The worker has let go of the job.'));
    // Closing the files also stops the downloads that tasks may be waiting for.
    await Promise.allSettled([...this.tasks, this.files.close()]);
    for (const arena of this.arenas) arena.end();
    this.allotment.end();
    this.overflow.close();
  }

  // A job has one plan, so a block is routed once for all its ranges.
  private routesOf(block: Block, task: Omit<RouteTask, 'boxes' | 'rows'>): Promise<Routes> {
    const routes =
      this.routes.get(block) ??
      this.run(this.lifetime.signal, async (signal) => {
        const found = await this.threads.run(routeBlock, { ...task, boxes: block.boxes, rows: block.rows }, signal);
        this.allotment.hold(found.places.byteLength);
        return found;
      });
    this.routes.set(block, routes);
    return routes;
  }
}

/** Chunks for this worker itself wait on no socket, and must not keep heartbeats from going out. */
async function* paced(chunks: Iterable<RowChunk>): AsyncGenerator<RowChunk> {
  for (const chunk of chunks) {
    yield chunk;
    await setImmediate();
  }
}

/** A row with several boxes is kept whole, wherever they lie. */
function meetingWindow({ boxes, rows }: Block, places: Uint32Array, window: Box): Uint32Array {
  const bounds = Float64Array.from(window);
  const hasSeveral = (place: number): boolean =>
    !!rows && (rows[place - 1] === rows[place] || rows[place + 1] === rows[place]);
  return places.filter((place) => hasSeveral(place) || boxesMeet(boxes, 4 * place, bounds, 0));
}
