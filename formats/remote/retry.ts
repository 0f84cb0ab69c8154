import { sleep } from '../../shared/runtime/concurrency.js';

const MAX_TRIES = 10;
const FIRST_PAUSE_MILLISECONDS = 50;
const MAX_PAUSE_MILLISECONDS = 2000;

/** A request that has got nowhere for this long is given up, however few its tries were. */
const PATIENCE_MILLISECONDS = 110_000;

/** A failure that may pass. Its message is a cause: "the server answers 503". */
export class Setback extends Error {
  /** How long the server asks to be left alone. */
  readonly milliseconds: number;

  constructor(cause: string, milliseconds = 0) {
    super(cause);
    this.milliseconds = milliseconds;
  }
}

/** Repeats `attempt` after each Setback, with growing pauses. One that has gained ground starts the count again. */
export async function withRetries<T>(signal: AbortSignal, attempt: (onProgress: () => void) => Promise<T>): Promise<T> {
  let [tries, since] = [0, performance.now()];
  const onProgress = (): void => {
    tries = 0;
    since = performance.now();
  };
  for (;;) {
    try {
      return await attempt(onProgress);
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof Setback)) throw error;
      if (error.milliseconds > PATIENCE_MILLISECONDS)
        throw new Error(`${error.message}, and asks for a pause of ${Math.round(error.milliseconds / 1000)} s`);
      // A first try may have spent long in a queue or in a transfer, which is not silence.
      if (tries === 0) since = Math.max(since, performance.now() - PATIENCE_MILLISECONDS / 2);
      // The random part keeps requests that failed together from coming back together.
      const backoff = Math.min(FIRST_PAUSE_MILLISECONDS * 2 ** tries, MAX_PAUSE_MILLISECONDS) * (1 - Math.random() / 2);
      const pause = error.milliseconds + backoff;
      if (++tries === MAX_TRIES || performance.now() - since + pause > PATIENCE_MILLISECONDS)
        throw new Error(`${error.message}, after ${tries} tries`);
      await sleep(pause, signal);
    }
  }
}
