import type { JobSpec, JobView } from '../../shared/job.js';
import type { Commit, StoredPlan } from '../../shared/tasks.js';

export const JOB_RECORD_VERSION = 1;

/** A job in the key-value store. Its plan, its commits and its owner's epoch share one record, since compare-and-set covers one key. */
export interface JobRecord extends Omit<JobView, 'progress' | 'output'> {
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

export function viewOf(record: JobRecord): JobView {
  const { version, requestDigest, spec, ownUploads, epoch, plan, commits, ...view } = record;
  return { ...view, output: spec.output };
}

export function uploadsOf({ left, right }: JobSpec): string[] {
  return [left, right].flatMap((input) => (input?.source.kind === 'uploads' ? input.source.ids : []));
}
