import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The user stopped the command. */
export class Interrupted extends Error {
  /** What a shell reports for a process that the signal ended. */
  readonly exitStatus: number;

  constructor(signal: NodeJS.Signals) {
    super(signal);
    this.exitStatus = 128 + constants.signals[signal];
  }
}

/** Runs `work` with a signal that Ctrl-C aborts, so that it can clean up. A second Ctrl-C ends the process. */
export async function interruptibly(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => controller.abort(new Interrupted(signal));
  for (const name of SIGNALS) process.once(name, stop);
  try {
    await work(controller.signal);
  } catch (error) {
    throw controller.signal.reason ?? error;
  } finally {
    for (const name of SIGNALS) process.off(name, stop);
  }
}
