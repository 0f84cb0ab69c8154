import { blamed, UnavailableError } from '../../shared/errors.js';
import { sleep } from '../../shared/runtime/concurrency.js';
import { GivenUp } from './dispatcher.js';
import { countRetry, type DispatchedJob } from './job-context.js';

const MAX_ATTEMPTS = 8;
const FIRST_PAUSE_MILLISECONDS = 100;

/** Runs a task again if a server was lost or could not be reached. Any other failure, such as bad input, is final. */
export async function withRetries<T>(
  job: DispatchedJob,
  what: string,
  signal: AbortSignal,
  attempt: () => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof UnavailableError) || error instanceof GivenUp) throw error;
      if (failures + 1 === MAX_ATTEMPTS)
        throw blamed(new GivenUp(`${what} failed ${MAX_ATTEMPTS} times. The last time: ${error.message}`), error);
      // A worker whose heartbeats come may still be cut off from its peers. The job then does without it.
      const unreachable = error.isUnreachable && job.roster.workers.find(({ address }) => address === error.worker);
      if (unreachable && failures > 0) job.unreachable.add(unreachable);
      countRetry(job, `${what} is tried again: ${error.message}`);
      await sleep(FIRST_PAUSE_MILLISECONDS * 2 ** failures, signal);
    }
  }
}
