// Which coordinator leads. The lease only keeps two from getting in each other's way. What keeps a result right
// is the epoch in each job's record, so clocks need not agree, and a leader that is late does no harm.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { StorageError } from '../../shared/errors.js';
import type { Nats } from '../../shared/nats/connection.js';
import { RecordStore } from '../../shared/nats/record-store.js';
import { sleep } from '../../shared/runtime/concurrency.js';

const KEY = 'coordinator';

/** A lease that is seen unchanged for this many heartbeats is taken. */
const EXPIRY_BEATS = 8;

/** Why a term ends. */
export const TAKEN_OVER = 'another coordinator has taken over';
export const STORE_WENT_BACK = 'JetStream has lost writes that it had confirmed, so jobs go on from what it has';

export interface LeaseEvents {
  /** Another coordinator has the lease, or the store has no room for it. `leader` is the address in the lease. */
  onWaiting(leader?: string): void;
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
  private hasLooked = false;
  private revision = 0;
  /** The highest that it has seen. A store that goes back must not bring an epoch round again. */
  private epoch = 0;

  constructor(nats: Nats, address: string, heartbeat: number) {
    this.records = new RecordStore(nats, 'lease', 1);
    this.heartbeat = heartbeat;
    this.place = `${hostname()} ${address}`;
  }

  /** Resolves with the new epoch. */
  async acquire(signal: AbortSignal, { onWaiting, onRefused }: LeaseEvents): Promise<number> {
    for (let seen = 0, unchanged = 0; ; await sleep(this.heartbeat, signal)) {
      try {
        const { record, revision = 0 } = (await this.records.get(KEY)) ?? {};
        [seen, unchanged] = [revision, revision === seen ? unchanged + 1 : 0];
        // Whoever had this address before this process could take it is gone, and need not be waited for.
        const isHeir = !this.hasLooked && record?.place === this.place;
        this.hasLooked = true;
        this.epoch = Math.max(this.epoch, record?.epoch ?? 0);
        if (!record?.holder || record.holder === this.holder || isHeir || unchanged >= EXPIRY_BEATS) {
          const epoch = this.epoch + 1;
          const claim = (): Promise<boolean> =>
            this.write({ version: 1, epoch, holder: this.holder, place: this.place }, revision);
          if (await claim().catch((error) => onRefused(error, epoch).then(claim))) return ++this.epoch;
        }
        onWaiting(record?.place.split(' ').at(-1));
      } catch (error) {
        if (error instanceof StorageError) onWaiting();
        // While the store is down, the leader cannot renew either.
        unchanged = 0;
      }
    }
  }

  /** Renews the lease until it is lost, and resolves with the reason. */
  async hold(signal: AbortSignal): Promise<string> {
    for (;;) {
      await sleep(this.heartbeat, signal);
      const loss = await this.rewrite(this.holder).catch(() => undefined);
      if (loss) return loss;
    }
  }

  /** Lets a standby take over at once. */
  async release(): Promise<void> {
    await this.rewrite('').catch(() => {});
  }

  /** Returns why not, if the lease is no longer as this coordinator left it. */
  private async rewrite(holder: string): Promise<string | undefined> {
    const stored = await this.records.get(KEY);
    if (!stored || stored.revision < this.revision) return STORE_WENT_BACK;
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
