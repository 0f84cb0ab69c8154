import { randomBytes } from 'node:crypto';
import { UnavailableError } from '../errors.js';
import { type Nats, StoreFull } from './connection.js';
import { append, patiently } from './outbox.js';
import { purge } from './purge.js';
import { RecordStore } from './record-store.js';
import { bytesIn, MESSAGE_BYTES, readNext, UPLOADS } from './streams.js';

export interface Upload {
  version: 1;
  name: string;
  createdAt: string;
  /** Absent until the last byte is stored. */
  size?: number;
}

/** Clients' files, kept in JetStream so that any worker can read them. */
export class UploadStore {
  private readonly nats: Nats;
  private readonly records: RecordStore<Upload>;
  private readonly storing = new Set<string>();
  private readonly maxBytes: number | undefined;
  private appending: Promise<unknown> = Promise.resolve();

  /** `maxBytes` is the most that all uploads may take. As a limit of the stream, JetStream would reserve it. */
  constructor(nats: Nats, maxBytes?: number) {
    this.nats = nats;
    this.maxBytes = maxBytes;
    this.records = new RecordStore(nats, 'upload', 1);
  }

  async store(name: string, content: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<{ id: string; size: number }> {
    const id = randomBytes(12).toString('hex');
    // The record comes first, so that the retention also clears an upload that a crash cut off.
    const upload: Upload = { version: 1, name, createdAt: new Date().toISOString() };
    const revision = (await this.records.put(id, upload, 0)) as number;
    this.storing.add(id);
    try {
      let size = 0;
      for await (const bytes of content) {
        for (let at = 0; at < bytes.length; at += MESSAGE_BYTES) {
          await this.append(id, bytes.subarray(at, at + MESSAGE_BYTES));
        }
        size += bytes.length;
      }
      const whole = { ...upload, createdAt: new Date().toISOString(), size };
      if (!(await this.records.put(id, whole, revision))) throw new UnavailableError('JetStream has lost the upload.');
      return { id, size };
    } catch (error) {
      await this.remove(id).catch(() => {});
      throw error;
    } finally {
      this.storing.delete(id);
    }
  }

  isStoring(id: string): boolean {
    return this.storing.has(id);
  }

  async get(id: string): Promise<Upload | undefined> {
    return (await this.records.get(id))?.record;
  }

  async *read(id: string, size: number): AsyncGenerator<Uint8Array> {
    for (let read = 0, after = 0; read < size; ) {
      const { data, sequence } = await readNext(this.nats, UPLOADS, id, after);
      read += data.length;
      after = sequence;
      yield data;
    }
  }

  async remove(id: string): Promise<void> {
    await purge(this.nats, UPLOADS, id);
    await this.records.remove(id);
  }

  ids(): Promise<string[]> {
    return this.records.ids();
  }

  private append(id: string, data: Uint8Array): Promise<void> {
    const { nats, maxBytes } = this;
    const send = (): Promise<void> => patiently(() => append(nats, { subject: `${UPLOADS.prefix}.${id}`, data }));
    if (maxBytes === undefined) return send();
    // One at a time, so that two uploads cannot both take the last room.
    const appended = this.appending.then(async () => {
      if ((await bytesIn(nats, UPLOADS)) + data.length > maxBytes) throw new StoreFull('maximum bytes exceeded');
      await send();
    });
    this.appending = appended.catch(() => {});
    return appended;
  }
}
