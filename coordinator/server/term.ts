import { messageOf, UnavailableError } from '../../shared/errors.js';
import type { Nats, StoreFull } from '../../shared/nats/connection.js';
import { AbortScope, sleep } from '../../shared/runtime/concurrency.js';
import type { Log } from '../../shared/runtime/log.js';
import { Roster } from '../dispatch/roster.js';
import type { JobEvents } from './job-queue.js';
import { type JobLimits, Jobs } from './jobs.js';
import type { OwedEndings } from './owed-endings.js';

export interface TermOptions extends JobLimits {
  nats: Nats;
  log: Log;
  events: JobEvents;
  owed: OwedEndings;
  /** In milliseconds, as is how long finished jobs, their results, and uploads are kept. */
  heartbeat: number;
  retention: number;
}

/** The time for which a coordinator leads: its workers and its jobs. */
export class Term {
  readonly roster: Roster;
  readonly jobs: Jobs;
  readonly heartbeat: number;
  /** Aborted when the term ends, which ends every call that it was serving. */
  readonly signal: AbortSignal;
  /** Set if it is a caretaker's, who has no lease, workers or running jobs, and only gives out and frees what is stored. */
  readonly noRoom: StoreFull | undefined;
  whyEnded = '';
  private readonly lifetime = new AbortScope();

  constructor(epoch: number, options: TermOptions, noRoom?: StoreFull) {
    this.noRoom = noRoom;
    this.signal = this.lifetime.signal;
    this.heartbeat = options.heartbeat;
    this.roster = new Roster(options.heartbeat);
    const endTerm = (why: string): void => this.stop(why);
    this.jobs = new Jobs({ ...options, roster: this.roster, epoch, signal: this.signal, endTerm, noRoom });
    void this.keepHouse(options);
  }

  /** Its running jobs stay as they are stored, for the next leader to take up. */
  stop(why: string): void {
    this.whyEnded ||= why;
    this.lifetime.abort(new UnavailableError('This coordinator has stopped leading.'));
  }

  private async keepHouse({ retention, heartbeat, log }: TermOptions): Promise<void> {
    while (!this.signal.aborted) {
      let pause = Math.min(60_000, retention / 4);
      try {
        await this.jobs.load();
        await this.jobs.removeOlderThan(new Date(Date.now() - retention).toISOString());
        await this.jobs.removeOrphans();
      } catch (error) {
        if (!this.signal.aborted) log.warn({ cause: messageOf(error) }, 'the stored jobs could not be gone through');
        pause = heartbeat;
      }
      await sleep(pause, this.signal).catch(() => {});
    }
  }
}
