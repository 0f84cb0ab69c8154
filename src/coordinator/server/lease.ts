// Which coordinator leads. The lease only keeps two from getting in each other's way. What keeps a result right
// is the epoch in each job's record, so clocks need not agree, and a leader that is late does no harm.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { sleep } from '../../shared/concurrency.js';
import type { Nats } from '../../shared/nats/connection.js';
import { RecordStore } from '../../shared/nats/record-store.js';

const KEY = 'coordinator';

/** A lease that is seen unchanged for this many heartbeats is taken. */
const EXPIRY_BEATS = 8;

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

  constructor(nats: Nats, address: string, heartbeat: number) {
    this.records = new RecordStore(nats, 'lease', 1);
    this.heartbeat = heartbeat;
    this.place = `${hostname()} ${address}`;
  }

  /** Resolves with the new epoch. `onWaiting` is called when another coordinator turns out to have the lease. */
  async acquire(signal: AbortSignal, onWaiting: () => void): Promise<number> {
    for (let seen = 0, unchanged = 0, isWaiting = false; ; await sleep(this.heartbeat, signal)) {
      try {
        const { record, revision = 0 } = (await this.records.get(KEY)) ?? {};
        [seen, unchanged] = [revision, revision === seen ? unchanged + 1 : 0];
        // Whoever had this address before this process could take it is gone, and need not be waited for.
        const isHeir = !this.hasLooked && record?.place === this.place;
        this.hasLooked = true;
        if (!record?.holder || record.holder === this.holder || isHeir || unchanged >= EXPIRY_BEATS) {
          const epoch = (record?.epoch ?? 0) + 1;
          if (await this.records.put(KEY, { version: 1, epoch, holder: this.holder, place: this.place }, revision))
            return epoch;
        }
        if (!isWaiting) onWaiting();
        isWaiting = true;
      } catch {
        // While the store is down, the leader cannot renew either.
        unchanged = 0;
      }
    }
  }

  /** Renews the lease until another coordinator has it, or the signal is aborted. */
  async hold(signal: AbortSignal): Promise<void> {
    for (let isHeld = true; isHeld; ) {
      await sleep(this.heartbeat, signal);
      isHeld = await this.rewrite(this.holder).catch(() => true);
    }
  }

  /** Lets a standby take over at once. */
  async release(): Promise<void> {
    await this.rewrite('').catch(() => {});
  }

  private async rewrite(holder: string): Promise<boolean> {
    const stored = await this.records.get(KEY);
    if (stored?.record.holder !== this.holder) return false;
    await this.records.put(KEY, { ...stored.record, holder }, stored.revision);
    return true;
  }
}
