import type { JobObserver, JobSpec, JobStats, Phase, WorkerStats } from '../shared/job.js';
import type { Plan } from '../shared/plan.js';
import type { ResultStream } from '../shared/tasks.js';
import type { Crew } from './crew.js';
import type { OutputColumns } from './output-columns.js';
import type { ScannedSide } from './stages/scan-side.js';

/** What a job is given. */
export interface JobContext {
  id: string;
  spec: JobSpec;
  crew: Crew;
  results: Pick<ResultStream, 'commit'>;
  observer: JobObserver;
  signal: AbortSignal;
}

/** A running job: its context, and what its stages have found so far. */
export interface Job extends JobContext {
  output?: OutputColumns;
  /** Left and right, or the one side of a self join. */
  sides: ScannedSide[];
  plan?: Plan;
  workers: Map<string, WorkerStats>;
  seconds: JobStats['seconds'];
}

export interface Stage {
  phase: Phase;
  run(job: Job): Promise<void>;
}
