import { messageOf, StorageError, UnavailableError } from '../../shared/errors.js';
import type { StoreFull } from '../../shared/nats/connection.js';
import { configureStreams, makeStreams, type StoreOptions } from '../../shared/nats/set-up.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { CUT_OFF, type Lease } from './lease.js';
import { OwedEndings } from './owed-endings.js';
import { failOpenJobs, repairStore } from './repair-store.js';
import { Term, type TermOptions } from './term.js';

export interface LeadershipOptions extends Omit<TermOptions, 'owed'>, StoreOptions {
  lease: Lease;
  /** Whether it serves clients, as the leader or as a caretaker. */
  onChange(serves: boolean): void;
  /** Called at each heartbeat of a standby. */
  onStandby(leader: string | undefined): void;
}

interface Turn extends LeadershipOptions, TermOptions {
  onRole(serves: boolean): void;
  onBadSettings(error: unknown): void;
}

const STANDBY = 'This coordinator is a standby, and another one leads.';
const NO_NATS = 'This coordinator cannot lead, since NATS does not answer.';

/** A coordinator's turns as the leader, as a standby, and as the caretaker of a store that has no room for the lease. */
export class Leadership {
  private readonly lifetime = new AbortScope();
  private term: Term | undefined;
  private whyNotLeading = STANDBY;

  /** Throws while this coordinator is a standby. */
  readonly leading = (): Term => {
    if (!this.term || this.term.signal.aborted) throw new UnavailableError(this.whyNotLeading);
    return this.term;
  };

  /** Resolves once it serves clients, with true, or knows that it has to wait. */
  start(options: LeadershipOptions): Promise<boolean> {
    const owed = new OwedEndings(options.nats, this.lifetime.signal);
    return new Promise((onRole, onBadSettings) =>
      this.run({ ...options, owed, onRole, onBadSettings }).catch(() => {}),
    );
  }

  stop(): void {
    this.lifetime.abort();
    this.term?.stop('it is stopping');
  }

  private async run(turn: Turn): Promise<void> {
    const { lease, nats, log } = turn;
    for (;;) {
      const epoch = await this.acquire(turn);
      const term = this.begin(turn, epoch);
      log.info({ epoch }, 'this coordinator leads');
      // The store has the leader's settings, so that starting a standby changes nothing.
      const configure = async (): Promise<void> => {
        try {
          await makeStreams(nats, turn);
          const warning = await configureStreams(nats, turn);
          if (warning) log.warn(warning);
          turn.onRole(true);
        } catch (error) {
          log.warn({ cause: messageOf(error) }, 'the store keeps its earlier settings');
          turn.onBadSettings(error);
        }
      };
      void configure();
      // A server that has restarted may lack a stream.
      void nats.onReconnect(term.signal, configure);
      const why = await lease.hold(term.signal).catch(() => term.whyEnded);
      this.whyNotLeading = why === CUT_OFF ? NO_NATS : STANDBY;
      term.stop(why);
      this.lifetime.signal.throwIfAborted();
      log.warn({ epoch }, term.whyEnded);
    }
  }

  private acquire(turn: Turn): Promise<number> {
    const { lease, nats, log, owed } = turn;
    const isCaretaker = (): boolean => this.term?.signal.aborted === false;
    const wait = (why: string): void => {
      this.whyNotLeading = why;
      this.term?.stop(why);
    };
    let lastCause = '';
    return lease.acquire(this.lifetime.signal, {
      onWaiting(leader) {
        wait(STANDBY);
        turn.onStandby(leader);
        turn.onRole(false);
      },
      onCutOff: () => wait(NO_NATS),
      async onRefused(error, epoch) {
        if (messageOf(error) !== lastCause) log.warn({ cause: messageOf(error) }, 'the lease could not be taken');
        lastCause = messageOf(error);
        await makeStreams(nats, turn);
        if (error instanceof StorageError && !isCaretaker()) await repairStore(nats, error, epoch);
      },
      onNoRoom: async (error, epoch) => {
        if (isCaretaker()) return;
        await failOpenJobs(nats, owed, error, epoch);
        this.begin(turn, epoch, error);
        log.warn('until the store has room, this coordinator only gives out and frees what is stored');
        turn.onRole(true);
      },
    });
  }

  private begin(turn: Turn, epoch: number, noRoom?: StoreFull): Term {
    this.lifetime.signal.throwIfAborted();
    this.term?.stop('the store has room again');
    this.term = new Term(epoch, turn, noRoom);
    this.term.signal.addEventListener('abort', () => turn.onChange(false));
    turn.onChange(true);
    return this.term;
  }
}
