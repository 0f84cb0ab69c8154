// Storing messages at the pace that the server allows. nats-server 2.11 and later drop what comes too fast, and say so.
import { setTimeout } from 'node:timers/promises';
import type { MsgHdrs } from 'nats';
import { Condition } from '../runtime/concurrency.js';
import { type Nats, REQUEST_MILLISECONDS, TooFast } from './connection.js';

/** The most messages that are on their way at once. */
export const WINDOW = 8;

const LONGEST_PAUSE_MILLISECONDS = 1000;

/** These take about a minute. */
const MAX_REFUSALS = 120;

export interface Message {
  subject: string;
  data: Uint8Array;
  headers?: MsgHdrs;
}

/** Sends one message until the server has time for it. */
export async function patiently<T>(send: () => Promise<T>): Promise<T> {
  for (let refusals = 1; ; refusals++) {
    try {
      return await send();
    } catch (error) {
      await pauseAfter(error, refusals);
    }
  }
}

/** Throws the error unless it asks to slow down. The pauses vary, so that senders do not all come back together. */
async function pauseAfter(error: unknown, refusals: number): Promise<void> {
  if (!(error instanceof TooFast) || refusals > MAX_REFUSALS) throw error;
  await setTimeout(Math.random() * Math.min(LONGEST_PAUSE_MILLISECONDS, 2 ** refusals));
}

export async function append(nats: Nats, { subject, data, headers }: Message): Promise<void> {
  await nats.request((connection) =>
    connection.jetstream().publish(subject, data, { headers, timeout: REQUEST_MILLISECONDS }),
  );
}

/**
 * Stores messages in order, several at a time. When one is dropped, it and all after it are sent again. So a reader may
 * meet fewer than `WINDOW` messages that came too early, before the one that it wants. Any other failure is final.
 */
export class Outbox {
  private readonly nats: Nats;
  private readonly signal: AbortSignal;
  private readonly unconfirmed: Message[] = [];
  /** What became of the first of those, which have been sent. Each resolves with its error, if any. */
  private outcomes: Promise<unknown>[] = [];
  private window = WINDOW;
  private failure: unknown;
  private readonly changed = new Condition();

  /** Once the signal is aborted, nothing more is sent. */
  constructor(nats: Nats, signal: AbortSignal) {
    this.nats = nats;
    this.signal = signal;
  }

  add(message: Message): void {
    if (this.failure) return;
    this.unconfirmed.push(message);
    this.send();
    if (this.unconfirmed.length > 1) return;
    this.confirm().catch((error) => {
      this.failure = error;
      this.changed.notify();
    });
  }

  async untilAtMost(unconfirmed: number, signal: AbortSignal): Promise<void> {
    while (this.unconfirmed.length > unconfirmed && !this.failure) await this.changed.wait(signal);
    if (this.failure) throw this.failure;
  }

  private send(): void {
    for (const message of this.unconfirmed.slice(this.outcomes.length, this.window))
      this.outcomes.push(this.signal.aborted ? this.signal.reason : append(this.nats, message).catch((error) => error));
  }

  private async confirm(): Promise<void> {
    for (let refusals = 0; this.unconfirmed.length > 0; this.send()) {
      const error = await this.outcomes[0];
      if (error) {
        this.window = 0;
        await pauseAfter(error, ++refusals);
        await Promise.all(this.outcomes);
        this.outcomes = [];
      } else {
        refusals = 0;
        this.unconfirmed.shift();
        void this.outcomes.shift();
        this.changed.notify();
      }
      this.window = Math.min(WINDOW, this.window + 1);
    }
  }
}
