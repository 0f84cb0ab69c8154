import { type Destination, fileOutput } from '../client/output/destination.js';
import { awaitParts, writeResults } from '../client/output/write-results.js';
import type { Delivery } from '../client/session.js';
import { UsageError } from '../shared/errors.js';
import type { JobStats, JobView } from '../shared/job/spec.js';
import { formatCount, formatSize, formatWhole } from '../shared/runtime/sizes.js';
import type { Batch } from '../shared/table/batch.js';
import { describeUnread } from './describe-unread.js';
import type { PrintFlags } from './join-flags.js';
import { isStandardOutput, standardOutput } from './output.js';
import { Terminal } from './terminal.js';

/** Writes a job's results, progress, warnings, statistics and summary, each where it belongs. */
export async function printResults(
  { output: kind, outputFolder }: Pick<JobView, 'output' | 'outputFolder'>,
  results: (delivery: Delivery) => AsyncIterable<Batch>,
  flags: PrintFlags,
  signal: AbortSignal,
): Promise<void> {
  if (kind === 'plan') throw new UsageError('The job only made a plan, and has no results. See "sweepjoin jobs show".');
  const began = performance.now();
  const terminal = new Terminal();
  const path = flags.output;
  const toStandardOutput = isStandardOutput(path);
  const settings = { ...flags, output: toStandardOutput ? undefined : path, signal, ...terminal.listeners };
  const open = async (): Promise<Destination> => {
    if (!toStandardOutput) return fileOutput(path);
    const output = standardOutput(signal);
    return {
      ...output,
      write(bytes) {
        if (process.stdout.isTTY) terminal.stopBar();
        return output.write(bytes);
      },
    };
  };
  let statsOutput: Destination | undefined;
  const openStats = async (): Promise<Destination | undefined> =>
    flags.stats === undefined ? undefined : fileOutput(flags.stats);
  try {
    // The statistics may be meant for the output folder, which has to be empty at first.
    if (!outputFolder) statsOutput = await openStats();
    const { stats, notes } = await (outputFolder
      ? awaitParts(results, settings)
      : writeResults(kind, results, settings, open));
    statsOutput ??= await openStats();
    await statsOutput?.write(statsFile(stats));
    await statsOutput?.finish();
    for (const note of notes) terminal.say(note);
    if (stats.parts) terminal.say(`${formatCount(stats.parts, 'part')} in ${outputFolder}`);
    terminal.say(summarise(stats, (performance.now() - began) / 1000));
  } finally {
    terminal.stopBar();
    await statsOutput?.close();
  }
}

export function statsFile(stats: JobStats): Buffer {
  return Buffer.from(`${JSON.stringify(stats, null, 2)}\n`);
}

function summarise({ pairs, rows, unread, spilledBytes }: JobStats, seconds: number): string {
  const spilled = spilledBytes > 0 ? `. Spilled to disk: ${formatSize(spilledBytes)}` : '';
  const sides = (['left', 'right'] as const).flatMap((side) => describeUnread(`the ${side}`, unread?.[side]) ?? []);
  const skipped = sides.length > 0 ? `. Skipped unread: ${sides.join(' and ')}` : '';
  const left = formatWhole(rows.left);
  return `${formatCount(pairs, 'result')} from ${left} x ${formatCount(rows.right, 'row')} in ${seconds.toFixed(2)} s${skipped}${spilled}`;
}
