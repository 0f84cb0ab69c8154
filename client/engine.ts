import { type CellValue, valueAt } from '../formats/columns/values.js';
import { parseAddresses } from '../shared/address.js';
import type { Measure, Output } from '../shared/job/choices.js';
import { MEASURE_LIST } from '../shared/job/option-types.js';
import type { JobStats } from '../shared/job/spec.js';
import type { Batch } from '../shared/table/batch.js';
import {
  type ArrowOptions,
  type ConnectOptions,
  type EngineOptions,
  type Input,
  type JoinOptions,
  type RowsOptions,
  resolveResources,
  resolveSecurity,
  toJobSpec,
  type WriteOptions,
} from './options.js';
import { arrowStream } from './output/arrow-stream.js';
import { writeJoin } from './output/write-join.js';
import { type Delivery, Session } from './session.js';

/** Row numbers, from 0: `left[i]` meets `right[i]`. A side with no row has 0xffffffff. The arrays belong to the caller. */
export interface Pairs extends Partial<Record<Measure, Float64Array>> {
  left: Uint32Array;
  right: Uint32Array;
  /** With `distanceColumn` or `add`, which gives the other measures too. They are NaN where a row would have a null. */
  distance?: Float64Array;
}

export type Row = Record<string, CellValue>;

/** Runs joins, several at once if asked. Without `right`, `left` is joined with itself. */
export interface Engine {
  count(left: Input, right?: Input, options?: JoinOptions): Promise<number>;
  /** Batches come unordered, and the join waits for a slow reader. */
  pairs(left: Input, right?: Input, options?: JoinOptions): AsyncIterableIterator<Pairs>;
  rows(left: Input, right?: Input, options?: RowsOptions): AsyncIterableIterator<Row>;
  /** The joined rows, in order, as the pieces of one Arrow IPC stream. They belong to the caller. */
  arrow(left: Input, right?: Input, options?: ArrowOptions): AsyncIterableIterator<Uint8Array>;
  /** Writes the result as `-o` does. What the command would note about the file goes to `onWarning`. */
  write(left: Input, right: Input | undefined, path: string | URL, options?: WriteOptions): Promise<JobStats>;
  /** Cancels the joins that still run, and frees the engine's threads and memory. */
  close(): Promise<void>;
}

/** An engine that runs on threads of this process. */
export async function createEngine(options: EngineOptions = {}): Promise<Engine> {
  const { EmbeddedRunner } = await import('./embedded-runner.js');
  const runner = new EmbeddedRunner(resolveResources(options));
  await runner.ready();
  return engineOn(new Session(runner));
}

/** An engine that runs on a cluster. `address` is a coordinator's HOST:PORT, or a list of them to try in turn. */
export async function connect(address: string | string[], options: ConnectOptions = {}): Promise<Engine> {
  const [addresses, security] = [parseAddresses(address, 'The address'), resolveSecurity(options)];
  const { connectRunner } = await import('./cluster/cluster-runner.js');
  return engineOn(new Session(await connectRunner(addresses, security, new AbortController().signal)));
}

export function engineOn(session: Session): Engine {
  const run = (output: Output, left: Input, right: Input | undefined, options: RowsOptions, own: Partial<Delivery>) => {
    const { signal, onProgress, onWarning, onStats } = options;
    const delivery = { ordered: false, signal, onProgress, onWarning, onStats, ...own };
    return session.results(toJobSpec(left, right ?? undefined, output, options), delivery);
  };
  return {
    async count(left, right, options = {}) {
      let count = 0;
      const onStats: Delivery['onStats'] = (stats) => {
        count = stats.pairs;
        options.onStats?.(stats);
      };
      // A count has no batches, so its first step is its last.
      await run('count', left, right, options, { onStats }).next();
      return count;
    },

    async *pairs(left, right, options = {}) {
      for await (const batch of run('pairs', left, right, options, {})) yield pairsOf(batch, options);
    },

    async *rows(left, right, options = {}) {
      let columns: string[] = [];
      const onSchema: Delivery['onSchema'] = (schema) => {
        columns = schema.columns;
      };
      for await (const batch of run('rows', left, right, options, { ordered: !options.unordered, onSchema })) {
        yield* rowsOf(batch, columns);
      }
    },

    arrow: (left, right, options = {}) => arrowStream(session, left, right ?? undefined, options),

    write: (left, right, path, options = {}) => writeJoin(session, left, right ?? undefined, path, options),

    close: () => session.close(),
  };
}

function pairsOf({ left, right, columns = [] }: Batch, options: JoinOptions | undefined): Pairs {
  const added = options?.add ? MEASURE_LIST.read(options.add, '--add') : [];
  const pairs: Pairs = { left, right };
  for (const [i, column] of columns.entries())
    pairs[added[i] ?? 'distance'] = Float64Array.from(left, (_, row) => (valueAt(column, row) as number | null) ?? NaN);
  return pairs;
}

function* rowsOf({ left, columns = [] }: Batch, names: string[]): Generator<Row> {
  // Copying a template gives every row one shape, and makes even a column named __proto__ a plain property.
  const template: Row = Object.fromEntries(names.map((name) => [name, null]));
  for (let i = 0; i < left.length; i++) {
    const row = { ...template };
    for (let column = 0; column < names.length; column++) row[names[column]] = valueAt(columns[column], i);
    yield row;
  }
}
