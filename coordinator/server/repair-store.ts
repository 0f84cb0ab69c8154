import { type StorageError, toFailure } from '../../shared/errors.js';
import { isFinished } from '../../shared/job/spec.js';
import { purgeAttempts } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { RecordStore } from '../../shared/nats/record-store.js';
import { UploadStore } from '../../shared/nats/upload-store.js';
import { type JobRecord, jobRecordsOf, uncommitted, withoutQueries } from './job-record.js';
import type { OwedEndings } from './owed-endings.js';

/** Frees what nobody will miss, when a free lease has no room: open uploads, and attempts with no commit. */
export async function repairStore(nats: Nats, error: StorageError, epoch: number): Promise<void> {
  const uploads = new UploadStore(nats);
  for (const id of await uploads.ids()) if ((await uploads.get(id))?.size === undefined) await uploads.remove(id);
  const jobs = jobRecordsOf(nats);
  const unfenced = new Map<string, Set<number>>();
  for (const record of await openJobs(jobs)) {
    const { id } = record;
    const purged = await purgeAttempts(nats, id, uncommitted(record, epoch - 1));
    if (purged.size === 0) continue;
    // There may be no room for the fence until more has been freed.
    await fence(jobs, id, purged, epoch, error).catch(() => unfenced.set(id, purged));
  }
  for (const [id, purged] of unfenced) await fence(jobs, id, purged, epoch, error);
}

/** If that was not enough, the jobs fail and are freed, as they would under a leader. */
export async function failOpenJobs(nats: Nats, owed: OwedEndings, error: StorageError, epoch: number): Promise<void> {
  for (const record of await openJobs(jobRecordsOf(nats)))
    if (!isFinished(owed.applyTo(record).state)) owed.add(record, epoch, failureOf(record, error));
}

async function openJobs(jobs: RecordStore<JobRecord>): Promise<JobRecord[]> {
  const open: JobRecord[] = [];
  for (const id of await jobs.ids()) {
    const record = (await jobs.get(id).catch(() => undefined))?.record;
    if (record && !isFinished(record.state)) open.push(record);
  }
  return open;
}

function failureOf({ spec }: JobRecord, cause: StorageError): Partial<JobRecord> {
  const finishedAt = new Date().toISOString();
  return { state: 'failed', failure: toFailure(cause), stats: undefined, finishedAt, spec: withoutQueries(spec) };
}

/**
 * The leader may be alive, and only have had no room to renew its lease. It must not commit what has just been purged.
 * If it already has, the job fails with the cause.
 */
async function fence(
  jobs: RecordStore<JobRecord>,
  id: string,
  purged: Set<number>,
  epoch: number,
  cause: StorageError,
): Promise<void> {
  for (let stored = await jobs.get(id); stored; stored = await jobs.get(id)) {
    const { record, revision } = stored;
    const isSpoilt = !record.failure && record.commits.some(({ attempt }) => purged.has(attempt));
    const ending = isSpoilt ? failureOf(record, cause) : {};
    if (await jobs.put(id, { ...record, ...ending, epoch: Math.max(epoch, record.epoch ?? 0) }, revision)) return;
  }
}
