import { createHash, randomUUID } from 'node:crypto';
import { asFile } from '../../formats/f64.js';
import { isCompanion } from '../../formats/sources/companions.js';
import { nameOfUrl } from '../../shared/address.js';
import { messageOf, quote, UnavailableError, UsageError } from '../../shared/errors.js';
import { Refusal } from '../../shared/grpc/status.js';
import type { Side } from '../../shared/job/side.js';
import { CLUSTER_SCHEME, type InputSpec, isFinished, type JobSpec, sidesOf } from '../../shared/job/spec.js';
import { jobsWithMessages, purgeJob } from '../../shared/nats/attempts.js';
import { type Nats, StoreFull } from '../../shared/nats/connection.js';
import type { RecordStore } from '../../shared/nats/record-store.js';
import { UploadStore } from '../../shared/nats/upload-store.js';
import type { Log } from '../../shared/runtime/log.js';
import { JobQueue, type QueueOptions } from './job-queue.js';
import { digestOf, JOB_RECORD_VERSION, type JobRecord, jobRecordsOf, uploadsOf } from './job-record.js';
import { STORE_WENT_BACK } from './lease.js';
import { type Keeper, StoredJob } from './stored-job.js';

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** A job's record must fit in one message, with its commits. */
const MAX_SPEC_BYTES = 2 ** 18;

export interface JobLimits {
  maxJobs: number;
  maxQueue: number;
  maxUpload: number;
  /** The most that all uploads may take. */
  maxBytes?: number;
}

/** All jobs of a cluster. Only those that have not finished are in memory, and the times of the rest. */
export class Jobs {
  readonly uploads: UploadStore;
  readonly queue: JobQueue;
  readonly limits: JobLimits;
  /** How many clients follow each job. The retention spares these jobs. */
  private readonly readers = new Map<string, number>();
  private readonly nats: Nats;
  private readonly log: Log;
  private readonly records: RecordStore<JobRecord>;
  private readonly keeper: Keeper;
  private readonly createdAt = new Map<string, string>();
  private readonly submitting = new Map<string, Promise<unknown>>();
  private readonly noRoom: StoreFull | undefined;
  private storing = 0;
  private firstLoad?: Promise<void>;

  constructor(options: QueueOptions & JobLimits & { noRoom?: StoreFull }) {
    this.noRoom = options.noRoom;
    this.limits = options;
    this.nats = options.nats;
    this.log = options.log;
    this.records = jobRecordsOf(options.nats);
    this.keeper = { ...options, records: this.records };
    this.uploads = new UploadStore(options.nats, options.maxBytes);
    this.queue = new JobQueue(options);
  }

  /** Takes up the jobs that other coordinators have stored, the oldest first. */
  load(): Promise<void> {
    const loading = (async () => {
      const found: StoredJob[] = [];
      for (const id of await this.records.ids()) {
        const job = this.createdAt.has(id) ? undefined : await this.find(id).catch((error) => this.passOver(id, error));
        if (job && isFinished(job.record.state)) this.adopt(job);
        else if (job) found.push(job);
      }
      found.sort((a, b) => a.record.createdAt.localeCompare(b.record.createdAt));
      for (const job of found) if (!this.createdAt.has(job.record.id)) this.adopt(job);
    })();
    this.firstLoad ??= loading.catch(() => {});
    return loading;
  }

  /** Returns the way to say that the client has gone. */
  startReading(id: string): () => void {
    const change = (by: number): void => {
      const readers = (this.readers.get(id) ?? 0) + by;
      if (readers > 0) this.readers.set(id, readers);
      else this.readers.delete(id);
    };
    change(1);
    return () => change(-1);
  }

  /** The job's id follows from the request id, which is what makes a repeat find it. */
  submit(spec: JobSpec, requestId: string): Promise<StoredJob> {
    const id = sha256(requestId || randomUUID()).slice(0, 20);
    const submitted = Promise.resolve(this.submitting.get(id)).then(() => this.create(id, spec));
    const settled: Promise<unknown> = submitted
      .catch(() => {})
      .then(() => this.submitting.get(id) === settled && this.submitting.delete(id));
    this.submitting.set(id, settled);
    return submitted;
  }

  async get(id: string): Promise<StoredJob> {
    const job = await this.find(id);
    if (!job) throw new Refusal('NOT_FOUND', `There is no job ${quote(id)}. Its retention may have passed.`);
    return this.adopt(job);
  }

  /** The newest first. A page's token is its last job's place in that order. */
  async list(size: number, token: string): Promise<{ jobs: StoredJob[]; nextToken: string }> {
    await this.firstLoad;
    const places = [...this.createdAt].map(([id, time]) => `${time} ${id}`).filter((place) => !token || place < token);
    const page = places.sort().reverse().slice(0, size);
    const jobs = await Promise.all(page.map((place) => this.find(place.split(' ')[1])));
    return { jobs: jobs.flatMap((job) => job ?? []), nextToken: places.length > size ? page[size - 1] : '' };
  }

  async discardResults(job: StoredJob): Promise<void> {
    const { id, state } = job.record;
    if (!isFinished(state))
      throw new Refusal('FAILED_PRECONDITION', `The job ${id} is ${state}. Cancel it, or let it finish.`);
    const mark = (): Promise<void> => job.update(() => ({ resultsDiscarded: true }));
    // Readers must learn of it before the results go, but a full store has no room for the mark until they have.
    await mark().catch(() => {});
    await purgeJob(this.nats, id);
    if (job.record.resultsDiscarded) return;
    await mark().catch((error) => {
      if (!(error instanceof StoreFull)) throw error;
      job.owe({ resultsDiscarded: true });
    });
  }

  /** Removes the jobs that finished before a time, and the uploads from before it that no job needs. */
  async removeOlderThan(time: string): Promise<void> {
    for (const [id, createdAt] of this.createdAt) {
      if (createdAt >= time || this.queue.get(id)) continue;
      // Another coordinator may have removed it.
      const record = (await this.find(id))?.record;
      if (record) {
        if ((record.finishedAt ?? createdAt) >= time || this.readers.has(id)) continue;
        await purgeJob(this.nats, id);
        for (const upload of record.ownUploads) await this.uploads.remove(upload);
        await this.records.remove(id);
      }
      // Its request id may have been used again already.
      if (this.createdAt.get(id) === createdAt) this.createdAt.delete(id);
    }
    for (const id of await this.uploads.ids()) {
      const upload = await this.uploads.get(id);
      const needed = this.queue.all.some(({ record }) => uploadsOf(record.spec).includes(id));
      if (upload && upload.createdAt < time && !needed && !this.uploads.isStoring(id)) await this.uploads.remove(id);
    }
  }

  /** Frees what no record tells of, such as the results of a frozen worker that woke after its job was removed. */
  async removeOrphans(): Promise<void> {
    for (const id of await jobsWithMessages(this.nats))
      if (!this.createdAt.has(id) && !(await this.records.has(id))) await purgeJob(this.nats, id);
  }

  private async find(id: string): Promise<StoredJob | undefined> {
    const stored = this.queue.get(id) ? undefined : await this.records.get(id);
    const known = stored && { ...stored, record: this.keeper.owed.applyTo(stored.record) };
    return this.queue.get(id) ?? (known && new StoredJob(known, this.keeper));
  }

  /** One record that cannot be read, such as a later release's, must not hold up the other jobs. */
  private passOver(id: string, error: unknown): undefined {
    if (error instanceof UnavailableError) throw error;
    this.log.warn({ job: id, cause: messageOf(error) }, 'a stored job is passed over');
  }

  private async create(id: string, asked: JobSpec): Promise<StoredJob> {
    const requestDigest = digestOf(asked);
    const earlier = await this.find(id);
    if (earlier && earlier.record.requestDigest !== requestDigest) {
      throw new Refusal(
        'ALREADY_EXISTS',
        `The job ${id} has this request id, and is another join. Use a new request id.`,
      );
    }
    if (earlier) return this.adopt(earlier);
    const { maxQueue, maxJobs } = this.limits;
    if (this.queue.all.length + this.storing >= maxJobs + maxQueue) {
      throw new Refusal(
        'RESOURCE_EXHAUSTED',
        `The cluster's queue is full, with ${maxQueue} jobs. Try again later.`,
        'UNAVAILABLE',
      );
    }
    this.storing++;
    return this.adopt(await this.store(id, asked, requestDigest).finally(() => this.storing--));
  }

  /** A job may also have been stored by an earlier try that did not hear so, or by a coordinator that no longer leads. */
  private adopt(job: StoredJob): StoredJob {
    const { id, createdAt, state } = job.record;
    if (!isFinished(state) && !this.queue.get(id)) {
      // A caretaker has failed all that were open, so there has been room since, and somebody can lead.
      if (this.noRoom) this.keeper.endTerm('the store has had room');
      // A job leaves the queue only once its ending is stored or owed.
      else if (this.createdAt.get(id) === createdAt) this.keeper.endTerm(STORE_WENT_BACK);
      else this.queue.add(job);
    }
    this.createdAt.set(id, createdAt);
    return this.queue.get(id) ?? job;
  }

  private async store(id: string, asked: JobSpec, requestDigest: string): Promise<StoredJob> {
    const spec = { ...asked };
    const ownUploads: string[] = [];
    const names: Partial<Record<Side, string>> = {};
    for (const side of sidesOf(spec)) {
      const input = spec[side] as InputSpec;
      if (input.source.kind === 'boxes' || input.source.kind === 'bytes') {
        const { name, bytes } = asFile(input.source, side);
        const upload = await this.uploads.store(name, [bytes]);
        ownUploads.push(upload.id);
        spec[side] = { ...input, source: { kind: 'uploads', ids: [upload.id] } };
      }
      names[side] = await this.nameOf(spec[side] as InputSpec);
    }
    if (Buffer.byteLength(JSON.stringify(spec)) > MAX_SPEC_BYTES)
      throw new UsageError('The options of the join take more than 256KB.');
    const record: JobRecord = {
      version: JOB_RECORD_VERSION,
      id,
      state: 'queued',
      left: names.left as string,
      right: names.right,
      createdAt: new Date().toISOString(),
      requestDigest,
      spec,
      ownUploads,
      columns: [],
      warnings: [],
      commits: [],
      resultsDiscarded: false,
    };
    const revision = await this.records.put(id, record, 0);
    return revision === undefined ? this.get(id) : new StoredJob({ record, revision }, this.keeper);
  }

  private async nameOf({ source }: InputSpec): Promise<string> {
    if (source.kind === 'url') return nameOfUrl(source.url);
    if (source.kind !== 'uploads') return CLUSTER_SCHEME + (source as { path: string }).path;
    const names: string[] = [];
    for (const id of source.ids) {
      const upload = await this.uploads.get(id);
      if (upload?.size === undefined)
        throw new Refusal('NOT_FOUND', `There is no upload ${quote(id)}. Upload the file again.`);
      if (names.length === 0 || !isCompanion(upload.name)) names.push(upload.name);
    }
    return names.length > 1 ? `${names[0]} and ${names.length - 1} more` : names[0];
  }
}
