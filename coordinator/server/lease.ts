// Which coordinator leads. The lease only keeps two from getting in each other's way. What keeps a result right
// is the epoch in each job's record, so clocks need not agree, and a leader that is late does no harm.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { StorageError } from '../../shared/errors.js';
import { MISSED_HEARTBEATS } from '../../shared/grpc/payload.js';
import { type Nats, StoreFull } from '../../shared/nats/connection.js';
import { RecordStore } from '../../shared/nats/record-store.js';
import { AbortScope, sleep } from '../../shared/runtime/concurrency.js';

const KEY = 'coordinator';

/** A lease that is seen unchanged for this many heartbeats is taken. */
const EXPIRY_BEATS = 8;

/** Why a term ends. */
export const TAKEN_OVER = 'another coordinator has taken over';
export const STORE_WENT_BACK = 'JetStream has lost writes that it had confirmed, so jobs go on from what it has';
export const CUT_OFF = 'the lease could not be renewed, since NATS does not answer';

export interface LeaseEvents {
  /** Another coordinator has the lease. `leader` is the address in it. */
  onWaiting(leader?: string): void;
  /** The store does not answer. */
  onCutOff(): void;
  /** The lease is free, and even after `onRefused` the store has no room for it. */
  onNoRoom(error: StoreFull, epoch: number): Promise<void>;
  /** The lease is free, but could not be written with this epoch. */
  onRefused(error: unknown, epoch: number): Promise<void>;
}

interface LeaseRecord {
  version: 1;
  /** Rises with each new leader. */
  epoch: number;
  /** Empty once it has been given up. */
  holder: string;
  /** The holder's machine and address. */
  place: string;
}

export class Lease {
  private readonly records: RecordStore<LeaseRecord>;
  private readonly heartbeat: number;
  private readonly holder = randomUUID();
  private readonly place: string;
  /** The revision of the lease when this process first saw it. */
  private firstSeen: number | undefined;
  private revision = 0;
  /** The highest that it has seen. A store that goes back must not bring an epoch round again. */
  private epoch = 0;

  constructor(nats: Nats, address: string, heartbeat: number) {
    this.records = new RecordStore(nats, 'lease', 1);
    this.heartbeat = heartbeat;
    this.place = `${hostname()} ${address}`;
  }

  /** Resolves with the new epoch. */
  async acquire(signal: AbortSignal, events: LeaseEvents): Promise<number> {
    for (let seen = 0, unchanged = 0; ; await sleep(this.heartbeat, signal)) {
      try {
        const { record, revision = 0 } = (await this.records.get(KEY)) ?? {};
        [seen, unchanged] = [revision, revision === seen ? unchanged + 1 : 0];
        // Whoever had this address before this process could take it is gone, and need not be waited for.
        this.firstSeen ??= revision;
        const isHeir = revision === this.firstSeen && record?.place === this.place;
        this.epoch = Math.max(this.epoch, record?.epoch ?? 0);
        if (!record?.holder || record.holder === this.holder || isHeir || unchanged >= EXPIRY_BEATS) {
          const epoch = this.epoch + 1;
          const claim = (): Promise<boolean> => this.claim(epoch, revision);
          try {
            if (await claim().catch((error) => events.onRefused(error, epoch).then(claim))) return ++this.epoch;
          } catch (error) {
            if (!(error instanceof StoreFull)) throw error;
            await events.onNoRoom(error, epoch);
            continue;
          }
        }
        events.onWaiting(record?.place.split(' ').at(-1));
      } catch (error) {
        if (error instanceof StorageError) events.onWaiting();
        else events.onCutOff();
        // While the store is down, the leader cannot renew either.
        unchanged = 0;
      }
    }
  }

  /**
   * Renews the lease until it is lost, and resolves with the reason. No renewal waits for the one before, which may never
   * be answered. Ticks are counted, and not time, so that a pause of this process does not end its term.
   */
  async hold(signal: AbortSignal): Promise<string> {
    const holding = new AbortScope(signal);
    let missed = 0;
    const renew = async (): Promise<void> => {
      // A full store keeps every other coordinator from taking the lease too, and the leader can make room.
      const loss = await this.rewrite(this.holder).catch((error) =>
        error instanceof StoreFull ? undefined : Promise.reject(error),
      );
      if (loss) holding.abort(loss);
      missed = 0;
    };
    try {
      for (; missed <= MISSED_HEARTBEATS; missed++) {
        await sleep(this.heartbeat, holding.signal);
        renew().catch(() => {});
      }
      return CUT_OFF;
    } catch (loss) {
      signal.throwIfAborted();
      return loss as string;
    } finally {
      holding.close();
    }
  }

  /** Lets a standby take over at once. */
  async release(): Promise<void> {
    await this.rewrite('').catch(() => {});
  }

  /** With replicas, nats-server 2.9 may accept two writes over one revision if they come together. The later one stands. */
  private async claim(epoch: number, over: number): Promise<boolean> {
    const { holder, place } = this;
    if (!(await this.write({ version: 1, epoch, holder, place }, over))) return false;
    return (await this.records.get(KEY))?.record.holder === holder;
  }

  /** Returns why not, if the lease is no longer as this coordinator left it. */
  private async rewrite(holder: string): Promise<string | undefined> {
    const written = this.revision;
    const stored = await this.records.get(KEY);
    if (!stored || stored.revision < written) return STORE_WENT_BACK;
    if (stored.record.holder !== this.holder) return TAKEN_OVER;
    await this.write({ ...stored.record, holder }, stored.revision);
    return undefined;
  }

  private async write(record: LeaseRecord, over: number): Promise<boolean> {
    const revision = await this.records.put(KEY, record, over);
    this.revision = revision ?? this.revision;
    return revision !== undefined;
  }
}
