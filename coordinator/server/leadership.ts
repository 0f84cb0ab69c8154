import { messageOf, UnavailableError } from '../../shared/errors.js';
import { configureStreams, type StoreOptions } from '../../shared/nats/set-up.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import type { Lease } from './lease.js';
import { repairStore } from './repair-store.js';
import { Term, type TermOptions } from './term.js';

export interface LeadershipOptions extends TermOptions, StoreOptions {
  lease: Lease;
  onChange(leads: boolean): void;
  /** Called at each heartbeat of a standby. */
  onStandby(leader: string | undefined): void;
}

/** A coordinator's turns as the leader and as a standby. */
export class Leadership {
  private readonly lifetime = new AbortScope();
  private term: Term | undefined;

  /** Throws while this coordinator is a standby. */
  readonly leading = (): Term => {
    if (!this.term || this.term.signal.aborted)
      throw new UnavailableError('This coordinator is a standby, and another one leads.');
    return this.term;
  };

  /** Resolves once it leads, with true, or knows that it has to wait. */
  start(options: LeadershipOptions): Promise<boolean> {
    return new Promise((resolve, reject) => this.run(options, resolve, reject).catch(() => {}));
  }

  stop(): void {
    this.lifetime.abort();
    this.term?.stop('it is stopping');
  }

  private async run(
    options: LeadershipOptions,
    onRole: (leads: boolean) => void,
    onBadSettings: (error: unknown) => void,
  ): Promise<void> {
    const { lease, nats, log, onChange } = options;
    for (;;) {
      let lastCause = '';
      const epoch = await lease.acquire(this.lifetime.signal, {
        onWaiting(leader) {
          options.onStandby(leader);
          onRole(false);
        },
        onRefused(error, wanted) {
          if (messageOf(error) !== lastCause) log.warn({ cause: messageOf(error) }, 'the lease could not be taken');
          lastCause = messageOf(error);
          return repairStore(nats, options, error, wanted);
        },
      });
      this.lifetime.signal.throwIfAborted();
      const term = new Term(epoch, options);
      this.term = term;
      onChange(true);
      log.info({ epoch }, 'this coordinator leads');
      // The store has the leader's settings, so that starting a standby changes nothing.
      configureStreams(nats, options).then(
        () => onRole(true),
        (error) => {
          log.warn({ cause: messageOf(error) }, 'the store keeps its earlier settings');
          onBadSettings(error);
        },
      );
      await lease.hold(term.signal).then(
        (why) => term.stop(why),
        () => {},
      );
      onChange(false);
      this.lifetime.signal.throwIfAborted();
      log.warn({ epoch }, term.whyEnded);
    }
  }
}
