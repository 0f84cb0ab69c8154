import { StorageError } from '../errors.js';
import { type Nats, REQUEST_MILLISECONDS, unless } from './connection.js';
import { patiently } from './outbox.js';
import { purge } from './purge.js';
import { lastFromLeader, RECORDS, subjectsOf } from './streams.js';

const WRONG_REVISION = 10071;

export interface Revised<T> {
  record: T;
  revision: number;
}

/** One kind of JSON record in the key-value store. Every record says its version. */
export class RecordStore<T extends { version: number }> {
  private readonly nats: Nats;
  private readonly kind: string;
  private readonly version: number;
  private readonly upgrade?: (earlier: never) => T;

  /** `upgrade` makes a record of this version from one of an earlier version. */
  constructor(nats: Nats, kind: string, version: T['version'], upgrade?: (earlier: never) => T) {
    this.upgrade = upgrade;
    this.nats = nats;
    this.kind = kind;
    this.version = version;
  }

  async get(id: string): Promise<Revised<T> | undefined> {
    // An id from outside must not be able to name other keys.
    if (!/^[\w-]{1,64}$/.test(id)) return undefined;
    // A replica may be behind.
    const entry = await lastFromLeader(this.nats, RECORDS, `${this.kind}.${id}`);
    // The store's own delete, as by an operator, leaves an empty message.
    if (!entry?.data.length) return undefined;
    const record: T = JSON.parse(Buffer.from(entry.data).toString());
    if (record.version > this.version) {
      throw new StorageError(`The ${this.kind} ${id} was stored by a later release of sweepjoin. Upgrade this server.`);
    }
    const upgraded = record.version < this.version ? this.upgrade?.(record as never) : undefined;
    return { record: upgraded ?? record, revision: entry.sequence };
  }

  /** Also true of a record that this release cannot read. */
  async has(id: string): Promise<boolean> {
    return Boolean((await lastFromLeader(this.nats, RECORDS, `${this.kind}.${id}`))?.data.length);
  }

  /** Writes only over `revision`, which is 0 for a new record. Returns the new one, or nothing if it had changed. */
  async put(id: string, record: T, revision: number): Promise<number | undefined> {
    const [subject, text] = [`${RECORDS.prefix}.${this.kind}.${id}`, JSON.stringify(record)];
    const options = { expect: { lastSubjectSequence: revision }, timeout: REQUEST_MILLISECONDS };
    const stored = await patiently(() =>
      this.nats.request((connection) =>
        connection.jetstream().publish(subject, text, options).catch(unless(WRONG_REVISION)),
      ),
    );
    return stored?.seq;
  }

  /** Leaves no marker behind, as the store's own delete would. */
  remove(id: string): Promise<void> {
    return purge(this.nats, RECORDS, `${this.kind}.${id}`);
  }

  async ids(): Promise<string[]> {
    return (await subjectsOf(this.nats, RECORDS, `${this.kind}.*`)).map((subject) =>
      subject.slice(this.kind.length + 1),
    );
  }
}
