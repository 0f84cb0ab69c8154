// What a worker does for a job whose result is a folder of parts.
import { isS3Url } from '../../shared/address.js';
import type { Attempt, JoinReport } from '../../shared/job/join-tasks.js';
import type { JobFolder, Outcome, PartWriting } from '../../shared/job/outcome.js';
import type { FolderReport, FolderTask, MergeTask } from '../../shared/job/parts.js';
import type { AttemptOutput } from '../../shared/job/results.js';
import { Condition, together } from '../../shared/runtime/concurrency.js';
import type { Batch, Piece } from '../../shared/table/batch.js';
import type { Store } from '../../shared/temporary/store.js';
import { inPieces } from '../encode/in-pieces.js';
import { inOrder, ORDER_ADVICE, type OrderLimits, orderLimits } from '../ordering/in-order.js';
import type { Threads } from '../threads/threads.js';
import { diskFolder } from './disk-folder.js';
import { allowedPlace, type OutputAccess } from './output-access.js';
import { PartFiles, stagedPieces } from './part-files.js';
import { rowsOfShare, stageRun } from './sorted-runs.js';
import { Staging } from './staging.js';

/** The batches that an attempt may be ahead of its files. */
const WAITING_BATCHES = 2;

const REMOVAL_MILLISECONDS = 5000;

export interface PartContext {
  outputs: OutputAccess;
  threads: Threads;
  /** The worker's, in bytes. */
  memory: number;
  /** The job's. */
  store: Store;
  signal: AbortSignal;
}

/** Runs an attempt whose rows go to the staging folder. `output` gets only its counts, and what it keeps for combining. */
export function intoParts(
  task: Outcome & { attempt: Attempt; parts: PartWriting },
  output: AttemptOutput,
  run: (output: AttemptOutput, signal: AbortSignal) => Promise<JoinReport>,
  context: PartContext,
): Promise<JoinReport> {
  const { sorts } = task.parts;
  return withFiles(task, context, async (files) => {
    const handover = new Handover();
    const diverted: AttemptOutput = {
      isFinal: output.isFinal,
      publish: (batch, signal) => handover.put(batch, signal),
      keep: (...args) => output.keep(...args),
      kept: (...args) => output.kept(...args),
      progress: (progress) => output.progress(progress),
      finish: (...args) => output.finish(...args),
    };
    const join = async (signal: AbortSignal): Promise<JoinReport> => {
      const report = await run(diverted, signal);
      handover.end();
      return report;
    };
    const write = async (signal: AbortSignal): Promise<Partial<JoinReport>> => {
      const rows = inOrder(
        handover.take(signal),
        () => !sorts,
        limitsOf(context),
        context.store.branch(ORDER_ADVICE),
        signal,
      );
      const staged = await (sorts === 'across'
        ? stageRun(rows, files, task.parts)
        : files.addUnlessFew(piecesOf(rows, task, { ...context, signal })));
      return { staged };
    };
    const [report, written] = await together(context.signal, [join, write]);
    return { ...(report as JoinReport), ...written, batches: 0 };
  });
}

export function mergeParts(task: MergeTask, context: PartContext): Promise<JoinReport> {
  const { sources, share } = task;
  return withFiles(task, context, async (files, staging) => {
    const pieces = share
      ? piecesOf(
          inOrder(
            rowsOfShare(staging, sources, share),
            () => false,
            limitsOf(context),
            context.store.branch(ORDER_ADVICE),
            context.signal,
          ),
          task,
          context,
        )
      : stagedPieces(staging, sources);
    const staged = await files.addParts(pieces, sources.length === 0);
    return { rows: 0, pulled: 0, candidates: 0, pairs: 0, batches: 0, staged, seconds: { partition: 0, sweep: 0 } };
  });
}

export async function takeFolderStep(task: FolderTask, context: PartContext): Promise<FolderReport> {
  const staging = await stagingOf(task, context);
  if (task.step === 'claim') return staging.claim(task.resumes);
  await (task.step === 'publish' ? staging.publish(task.moves) : staging[task.step]());
  return {};
}

/** An attempt that fails takes its files away, since its job may have ended and been tidied long ago. */
async function withFiles(
  { attempt, parts }: Pick<MergeTask, 'attempt' | 'parts'>,
  context: PartContext,
  write: (files: PartFiles, staging: Staging) => Promise<JoinReport>,
): Promise<JoinReport> {
  const staging = await stagingOf(parts, context);
  const files = new PartFiles(staging, attempt, parts);
  try {
    const report = await write(files, staging);
    if (report.staged) await staging.checkClaimed();
    return { ...report, notes: [...files.notes] };
  } catch (error) {
    const unhurried = { ...context, signal: AbortSignal.timeout(REMOVAL_MILLISECONDS) };
    await stagingOf(parts, unhurried)
      .then((staging) => files.removeFrom(staging))
      .catch(() => {});
    throw error;
  }
}

async function stagingOf({ location, owner }: JobFolder, { outputs, signal, store }: PartContext): Promise<Staging> {
  const place = await allowedPlace(location, outputs);
  const folder = isS3Url(place)
    ? (await import('./s3-folder.js')).s3Folder(place, signal, store)
    : diskFolder(place, location, signal);
  return new Staging(folder, owner);
}

/** A worker runs up to two attempts a thread, and each may be sorting. */
function limitsOf({ memory, threads }: PartContext): OrderLimits {
  return orderLimits(memory / (2 * threads.count));
}

async function* piecesOf(
  rows: AsyncIterable<Batch>,
  { output, parts: { encoding } }: Pick<MergeTask, 'output' | 'parts'>,
  { threads, signal, memory }: PartContext,
): AsyncGenerator<Piece> {
  for await (const { piece } of inPieces(rows, () => ({ output, encoding }), threads, signal, memory))
    yield piece as Piece;
}

/** Passes batches from a join, which pushes them, to a writer, which pulls them. */
class Handover {
  private readonly waiting: Batch[] = [];
  private readonly changed = new Condition();
  private hasEnded = false;

  async put(batch: Batch, signal: AbortSignal): Promise<void> {
    while (this.waiting.length >= WAITING_BATCHES) await this.changed.wait(signal);
    this.waiting.push(batch);
    this.changed.notify();
  }

  end(): void {
    this.hasEnded = true;
    this.changed.notify();
  }

  async *take(signal: AbortSignal): AsyncGenerator<Batch> {
    while (this.waiting.length > 0 || !this.hasEnded) {
      signal.throwIfAborted();
      const batch = this.waiting.shift();
      this.changed.notify();
      if (batch) yield batch;
      else await this.changed.wait(signal);
    }
  }
}
