// The sort across ranges. Each attempt stages its rows as one sorted run, and each merge takes its share of every run.
// A run's file has its batches, and then their index as JSON.
import { guessesZone, namesZone } from '../../formats/columnar/written-types.js';
import { gatherBatch, pickAll } from '../../formats/columns/gather.js';
import type { Staged } from '../../shared/job/join-tasks.js';
import type { PartWriting } from '../../shared/job/outcome.js';
import { type MergeTask, stagedName } from '../../shared/job/parts.js';
import { inTurn } from '../../shared/runtime/concurrency.js';
import type { Batch } from '../../shared/table/batch.js';
import { decodeBatch, encodeBatch } from '../../shared/table/batch-codec.js';
import type { PartFiles } from './part-files.js';
import type { Staging } from './staging.js';

/** A run has at least half as many samples as this, if it has the rows. */
const MAX_SAMPLES = 512;
const READS_AT_ONCE = 8;

interface RunIndex {
  /** Where each batch lies, and its first and last keys. */
  batches: { from: number; length: number; keys: [number, number] }[];
  /** The keys of rows at even steps. */
  samples: number[];
}

/** It grows with the order of rows. Neighbours may round to one key, and then merely fall into one share. */
function keyOf({ left, right }: Batch, row: number): number {
  return left[row] * 2 ** 32 + right[row];
}

/** Undefined if there are no rows. */
export async function stageRun(
  sorted: AsyncGenerator<Batch>,
  files: PartFiles,
  { encoding }: PartWriting,
): Promise<Staged | undefined> {
  const index: RunIndex = { batches: [], samples: [] };
  const staged = { bytes: 0, indexBytes: 0 };
  const zoned = new Set<number>();
  const guessed = encoding.schema.types.flatMap((type, column) => (guessesZone(type) ? column : []));
  let [rows, step] = [0, 1];
  const sample = (batch: Batch): void => {
    for (const end = rows + batch.left.length; index.samples.length * step < end; ) {
      index.samples.push(keyOf(batch, index.samples.length * step - rows));
      if (index.samples.length < MAX_SAMPLES) continue;
      index.samples = index.samples.filter((_, i) => i % 2 === 0);
      step *= 2;
    }
    rows += batch.left.length;
  };
  async function* chunks(next: IteratorResult<Batch>): AsyncGenerator<Uint8Array> {
    for (; !next.done; next = await sorted.next()) {
      const batch: Batch = next.value;
      const { left, columns = [] } = batch;
      const bytes = encodeBatch(batch);
      index.batches.push({
        from: staged.bytes,
        length: bytes.length,
        keys: [keyOf(batch, 0), keyOf(batch, left.length - 1)],
      });
      staged.bytes += bytes.length;
      sample(batch);
      for (const column of guessed)
        if (!zoned.has(column) && namesZone(columns[column], left.length)) zoned.add(column);
      yield bytes;
    }
    const text = Buffer.from(JSON.stringify(index));
    staged.indexBytes = text.length;
    yield text;
  }
  try {
    const first = await sorted.next();
    if (first.done) return undefined;
    await files.add(chunks(first));
    return { ...staged, zoned: zoned.size > 0 ? [...zoned] : undefined };
  } finally {
    await sorted.return(undefined);
  }
}

/** The rows of one share, from one run after another. Every merge finds the same bounds between the shares. */
export async function* rowsOfShare(
  staging: Staging,
  sources: MergeTask['sources'],
  { index, of }: NonNullable<MergeTask['share']>,
): AsyncGenerator<Batch> {
  const runs: (RunIndex & { name: string; bytes: number })[] = [];
  const readIndex = async ({ attempt, staged }: MergeTask['sources'][number]): Promise<(typeof runs)[number]> => {
    const [name, bytes] = [stagedName(attempt), staged.bytes as number];
    const text = await staging.read(name, bytes, staged.indexBytes as number);
    return { ...JSON.parse(Buffer.from(text).toString()), name, bytes };
  };
  for await (const run of inTurn(sources, READS_AT_ONCE, readIndex)) runs.push(run);
  const weighed = runs.flatMap(({ samples, bytes }) => samples.map((key) => ({ key, bytes: bytes / samples.length })));
  weighed.sort((a, b) => a.key - b.key);
  const low = index === 0 ? 0 : keyAtShare(weighed, index / of);
  const high = index + 1 === of ? Infinity : keyAtShare(weighed, (index + 1) / of);

  const wanted = runs.flatMap(({ name, batches }) =>
    batches.flatMap(({ from, length, keys }) => (keys[0] < high && keys[1] >= low ? { name, from, length } : [])),
  );
  for await (const bytes of inTurn(wanted, READS_AT_ONCE, ({ name, from, length }) =>
    staging.read(name, from, length),
  )) {
    const batch = decodeBatch(bytes);
    const [from, to] = [rowsBefore(batch, low), rowsBefore(batch, high)];
    if (to - from === batch.left.length) yield batch;
    else if (to > from) yield gatherBatch([batch], { rows: pickAll([to]).rows.subarray(from) });
  }
}

function keyAtShare(weighed: { key: number; bytes: number }[], share: number): number {
  let left = share * weighed.reduce((sum, { bytes }) => sum + bytes, 0);
  for (const { key, bytes } of weighed) {
    left -= bytes;
    if (left < 0) return key;
  }
  return Infinity;
}

function rowsBefore(batch: Batch, key: number): number {
  let row = 0;
  while (row < batch.left.length && keyOf(batch, row) < key) row++;
  return row;
}
