import { createHash, randomInt } from 'node:crypto';
import { nameOfUrl } from '../../shared/address.js';
import { choiceOfRanges, withImpliedPlan } from '../../shared/job/checks.js';
import type { Commit, StoredPlan } from '../../shared/job/results.js';
import { type InputSpec, isFinished, type JobSpec, type JobView } from '../../shared/job/spec.js';
import type { Nats } from '../../shared/nats/connection.js';
import { RecordStore } from '../../shared/nats/record-store.js';
import { typeNamed } from '../../shared/table/cells.js';

export const JOB_RECORD_VERSION = 2;

/** Each coordinator has this many numbers for a job's attempts, so that no two write under one subject. */
const EPOCH_ATTEMPTS = 1_000_000_000;

/** Its thousands are random, since an epoch comes round again if the store goes back and its coordinator is gone too. */
export function firstAttemptOf(epoch: number): number {
  return EPOCH_ATTEMPTS * epoch + 1000 * randomInt(EPOCH_ATTEMPTS / 2000);
}

/** A job in the key-value store. Its plan, its commits and its owner's epoch share one record, since compare-and-set covers one key. */
export interface JobRecord extends Omit<JobView, 'progress' | 'output' | 'outputFolder'> {
  version: typeof JOB_RECORD_VERSION;
  /** Tells a repeated request from another one with the same request id. */
  requestDigest: string;
  spec: JobSpec;
  /** The uploads that were made from inline inputs, and go with the job. */
  ownUploads: string[];
  /** That of the last coordinator to write it. One with a lower epoch may write it no more. */
  epoch?: number;
  plan?: StoredPlan;
  /** In the order in which they were made, which is the order in which clients get results. */
  commits: Commit[];
}

/** Version 1 has only the names of the types. */
type JobRecord1 = Omit<JobRecord, 'version' | 'types'> & { version: 1; types?: string[] };

export function jobRecordsOf(nats: Nats): RecordStore<JobRecord> {
  return new RecordStore<JobRecord>(nats, 'job', JOB_RECORD_VERSION, fromVersion1);
}

/** A job that had not finished starts again, since its ranges and its checksums are another release's. */
function fromVersion1(earlier: JobRecord1): JobRecord {
  const { spec, columns, types, stats } = earlier;
  const record: JobRecord = {
    ...earlier,
    version: JOB_RECORD_VERSION,
    spec: withImpliedPlan(spec),
    types: columns.map((_, column) => typeNamed(types?.[column])),
    stats: stats && { ...stats, plan: { ...stats.plan, kind: 'ranges' } },
  };
  return isFinished(record.state) ? record : { ...record, plan: undefined, commits: [] };
}

/** Version 1 took its digests with the keys in this order, and a request must have the same one after an upgrade. */
const FIRST_KEYS =
  'left right output predicate onBadRow select withGeometry partitions partition sweep duplicates distance ground nearest distanceColumn how groupBy agg';

export function digestOf(spec: JobSpec): string {
  const places = Object.fromEntries(FIRST_KEYS.split(' ').map((key) => [key, undefined]));
  const request = { ...places, ...spec, plan: choiceOfRanges(spec) ? undefined : spec.plan };
  const text = JSON.stringify(request, (_, item) => (item instanceof Float64Array ? item.join() : item));
  return createHash('sha256').update(text).digest('hex');
}

export function jobViewOf(record: JobRecord): JobView {
  const { version, requestDigest, spec, ownUploads, epoch, plan, commits, ...view } = record;
  return { ...view, output: spec.output, outputFolder: spec.outputFolder };
}

/** Picks the attempts that have no commit, of the coordinators up to an epoch. A later one may have commits that the record lacks. */
export function uncommitted({ commits }: JobRecord, epoch: number): (attempt: number) => boolean {
  const committed = new Set(commits.map(({ attempt }) => attempt));
  return (attempt) => attempt < EPOCH_ATTEMPTS * (epoch + 1) && !committed.has(attempt);
}

export function uploadsOf({ left, right }: JobSpec): string[] {
  return [left, right].flatMap((input) => (input?.source.kind === 'uploads' ? input.source.ids : []));
}

/** A URL's query or password may be a secret. A standby needs it to go on with a job, but nothing does afterwards. */
export function withoutQueries(spec: JobSpec): JobSpec {
  const plain = (input: InputSpec): InputSpec =>
    input.source.kind === 'url' ? { ...input, source: { kind: 'url', url: nameOfUrl(input.source.url) } } : input;
  return { ...spec, left: plain(spec.left), right: spec.right && plain(spec.right) };
}
