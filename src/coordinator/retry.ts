import { sleep } from '../shared/concurrency.js';
import { UnavailableError } from '../shared/errors.js';
import { GivenUp } from './dispatcher.js';
import type { Job } from './job.js';

const MAX_ATTEMPTS = 7;
const FIRST_PAUSE_MILLISECONDS = 200;

/** Runs a task again if a server was lost or could not be reached. Any other failure, such as bad input, is final. */
export async function withRetries<T>(
  job: Job,
  what: string,
  signal: AbortSignal,
  attempt: (number: number) => Promise<T>,
): Promise<T> {
  for (let number = 0; ; number++) {
    try {
      return await attempt(number);
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof UnavailableError) || error instanceof GivenUp) throw error;
      if (number + 1 === MAX_ATTEMPTS) {
        throw new GivenUp(`${what} failed ${MAX_ATTEMPTS} times. The last time: ${error.message}`);
      }
      job.retries++;
      job.onRetry?.(`${what} is tried again: ${error.message}`);
      await sleep(FIRST_PAUSE_MILLISECONDS * 2 ** number, signal);
    }
  }
}
