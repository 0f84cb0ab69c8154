import { extname } from 'node:path';
import type { Delivery } from '../client/session.js';
import type { Batch } from '../shared/batch.js';
import { UsageError } from '../shared/errors.js';
import { CsvWriter } from '../shared/formats/csv/csv-writer.js';
import { PairsWriter } from '../shared/formats/csv/pairs-writer.js';
import type { Writer } from '../shared/formats/writer.js';
import type { JobStats, Output as OutputKind } from '../shared/job.js';
import { formatCount } from '../shared/sizes.js';
import type { JoinFlags } from './join-flags.js';
import { fileOutput, isStandardOutput, type Output, standardOutput } from './output.js';
import { Terminal } from './terminal.js';

export type PrintFlags = Pick<JoinFlags, 'output' | 'stats' | 'unordered' | 'escape-formulas'>;

/** Writes a job's results, progress, warnings, statistics and summary, each where it belongs. */
export async function printResults(
  kind: OutputKind,
  results: (delivery: Delivery) => AsyncIterable<Batch>,
  flags: PrintFlags,
  signal: AbortSignal,
): Promise<void> {
  if (kind === 'plan') throw new UsageError('The job only made a plan, and has no results. See "sweepjoin jobs show".');
  const extension = extname(flags.output ?? '').toLowerCase();
  if (kind === 'rows' && !['', '.csv', '.txt'].includes(extension)) {
    throw new UsageError(`Cannot write the format ${extension}. Give the output file the extension .csv.`);
  }
  const began = performance.now();
  const terminal = new Terminal();
  const writer: Writer =
    kind === 'rows' ? new CsvWriter({ escapeFormulas: flags['escape-formulas'] }) : new PairsWriter();
  const toStandardOutput = isStandardOutput(flags.output);
  const output = toStandardOutput ? standardOutput(signal) : await fileOutput(flags.output as string);
  let statsOutput: Output | undefined;
  const told: { columns: string[]; stats?: JobStats } = { columns: [] };

  // Nothing is written before the first result, so a job that fails early leaves the output empty.
  let begun = false;
  const begin = async (): Promise<void> => {
    if (begun) return;
    begun = true;
    if (toStandardOutput && process.stdout.isTTY) terminal.stopBar();
    await output.write(kind === 'count' ? Buffer.from(`${told.stats?.pairs}\n`) : writer.begin(told.columns));
  };

  try {
    statsOutput = flags.stats === undefined ? undefined : await fileOutput(flags.stats);
    const batches = results({
      ordered: kind !== 'count' && !flags.unordered,
      signal,
      ...terminal.listeners,
      onColumns: (columns) => Object.assign(told, { columns }),
      onStats: (stats) => Object.assign(told, { stats }),
    });
    for await (const batch of batches) {
      await begin();
      await output.write(writer.write(batch));
    }
    await begin();
    await output.finish();
    await statsOutput?.write(Buffer.from(`${JSON.stringify(told.stats, null, 2)}\n`));
    await statsOutput?.finish();
    for (const note of writer.notes()) terminal.say(note);
    terminal.say(summarise(told.stats as JobStats, (performance.now() - began) / 1000));
  } finally {
    terminal.stopBar();
    await output.close();
    await statsOutput?.close();
  }
}

function summarise({ pairs, rows }: JobStats, seconds: number): string {
  const left = rows.left.toLocaleString('en-US');
  return `${formatCount(pairs, 'result')} from ${left} x ${formatCount(rows.right, 'row')} in ${seconds.toFixed(2)} s`;
}
