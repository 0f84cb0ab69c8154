// The process that the Python package keeps between calls. python/sweepjoin/_engine.py is the other end.
// A request is a line of JSON on standard input. An answer is a byte that tells a piece of the result (1) from a
// message in JSON (0), a length, and the bytes. The process ends when its input does, which is also how a call is stopped.

import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { CancelledError, toFailure } from '../../shared/errors.js';
import type { Progress } from '../../shared/job/spec.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { standardOutput } from '../output.js';
import { type Call, Calls } from './calls.js';

const PROGRESS_MILLISECONDS = 100;
const PARENT_CHECK_MILLISECONDS = 1000;
const MILLISECONDS_TO_STOP = 8000;

const lifetime = new AbortScope();
const output = standardOutput(lifetime.signal);
const calls = new Calls(lifetime.signal);
/** Where Python writes the inputs of the present call. */
let folder: string | undefined;
let running: Promise<void> | undefined;

async function send(isPiece: boolean, bytes: Uint8Array): Promise<void> {
  const header = Buffer.alloc(5, Number(isPiece));
  header.writeUInt32LE(bytes.length, 1);
  await Promise.all([output.write(header), output.write(bytes)]);
}

function tell(message: object): void {
  send(false, Buffer.from(JSON.stringify(message))).catch(stop);
}

async function answer(call: Call): Promise<void> {
  let [toldAt, hasEnded] = [-Infinity, false];
  const onProgress = (progress: Progress): void => {
    if (hasEnded || performance.now() - toldAt < PROGRESS_MILLISECONDS) return;
    toldAt = performance.now();
    tell({ progress });
  };
  const listeners = { onProgress, onWarning: (warning: string) => hasEnded || tell({ warning }) };
  const last = await calls
    .run(call, listeners, (bytes) => send(true, bytes))
    .then(
      (stats) => ({ stats }),
      (error) => ({ failure: toFailure(error) }),
    );
  hasEnded = true;
  tell(last);
}

async function stop(): Promise<void> {
  if (lifetime.signal.aborted) return;
  lifetime.abort(new CancelledError());
  setTimeout(process.exit, MILLISECONDS_TO_STOP);
  await running;
  await calls.close().finally(() => process.exit());
}

createInterface({ input: process.stdin })
  .on('line', (line) => {
    const request: Call | { folder: string } = JSON.parse(line);
    if ('folder' in request) {
      folder = request.folder;
      tell({ ready: true });
    } else running = answer(request);
  })
  .on('close', stop);

process.on('exit', () => folder && rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);

// A fork of Python that no handler of ours has seen holds the pipes open, even when Python itself has gone.
const parent = process.ppid;
setInterval(() => process.ppid !== parent && stop(), PARENT_CHECK_MILLISECONDS);
