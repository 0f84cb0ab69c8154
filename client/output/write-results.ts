import { parse } from 'node:path';
import { writingOf } from '../../formats/formats.js';
import type { Writer } from '../../formats/writer.js';
import { CancelledError, UsageError } from '../../shared/errors.js';
import type { Output } from '../../shared/job/choices.js';
import { encodingOf } from '../../shared/job/outcome.js';
import type { JobStats } from '../../shared/job/spec.js';
import type { Batch } from '../../shared/table/batch.js';
import type { Schema } from '../../shared/table/schema.js';
import type { WriteOptions } from '../options.js';
import type { Delivery } from '../session.js';
import type { Destination } from './destination.js';
import { type OutputChoice, outputFormat } from './output-format.js';

export interface WriteSettings extends OutputChoice, Pick<WriteOptions, 'signal' | 'onProgress' | 'onWarning'> {}

export interface Written {
  stats: JobStats;
  /** What the user should know about the output. */
  notes: string[];
}

/** Writes a job's results to one destination, which is final only if all went well. */
export async function writeResults(
  kind: Output,
  results: (delivery: Delivery) => AsyncIterable<Batch>,
  settings: WriteSettings,
  open: () => Promise<Destination>,
): Promise<Written> {
  const written: Partial<Written> = {};
  const output = await open();
  try {
    for await (const bytes of bytesOfResults(kind, results, settings, (end) => Object.assign(written, end)))
      await output.write(bytes);
    await output.finish();
    return written as Written;
  } finally {
    await output.close();
  }
}

/** The bytes of the output, each valid until the next. None comes before the first result, so a job that fails early has none. */
export async function* bytesOfResults(
  kind: Output,
  results: (delivery: Delivery) => AsyncIterable<Batch>,
  settings: WriteSettings,
  onEnd: (written: Written) => void,
): AsyncGenerator<Uint8Array> {
  const { escapeFormulas = true, signal, onProgress, onWarning } = settings;
  const file = kind === 'count' ? undefined : { of: kind, format: outputFormat(kind, settings), escapeFormulas };
  const ordered = kind !== 'count' && !settings.unordered;
  const layerName = settings.output && parse(settings.output).name;
  const told: { schema: Schema; stats?: JobStats } = { schema: { columns: [], types: [] } };
  let writer: Writer | undefined;

  async function* begin(): AsyncGenerator<Uint8Array> {
    if (writer || !file) return;
    const { schema } = encodingOf({ ...file, ordered }, told.schema, kind);
    writer = await (await writingOf(file.format)).createWriter(schema, { ...file, layerName });
    yield writer.begin();
  }

  try {
    const batches = results({
      ordered,
      file,
      signal,
      onProgress,
      onWarning,
      onSchema: (schema) => Object.assign(told, { schema }),
      onStats: (stats) => Object.assign(told, { stats }),
    });
    for await (const { piece } of batches) {
      yield* begin();
      if (writer && piece) yield writer.add(piece);
    }
    yield* begin();
    yield writer ? writer.end() : Buffer.from(`${told.stats?.pairs}\n`);
    for (const bytes of writer?.heldBack?.() ?? []) {
      if (signal?.aborted) throw new CancelledError();
      yield bytes;
    }
    onEnd({ stats: told.stats as JobStats, notes: writer?.notes() ?? [] });
  } finally {
    writer?.close?.();
  }
}

/** Follows a job whose workers write its results. What they note about the parts comes as warnings. */
export async function awaitParts(
  results: (delivery: Delivery) => AsyncIterable<Batch>,
  { signal, onProgress, onWarning }: WriteSettings,
): Promise<Written> {
  const told: { stats?: JobStats } = {};
  const onStats = (stats: JobStats): unknown => Object.assign(told, { stats });
  for await (const _ of results({ ordered: false, signal, onProgress, onWarning, onStats })) break;
  // A coordinator of the first release passes over the fields that it does not know.
  if (!told.stats?.parts) throw new UsageError('The cluster is of a release that cannot write part files. Upgrade it.');
  return { stats: told.stats, notes: [] };
}

/** In the library, what the command would note about the output is a warning. */
export function tellListeners(options: WriteOptions, { stats, notes }: Written): void {
  for (const note of notes) options.onWarning?.(note);
  options.onStats?.(stats);
}
