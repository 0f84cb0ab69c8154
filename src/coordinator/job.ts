import type { Explanation } from '../shared/explanation.js';
import type { JobObserver, JobSpec, JobStats, Phase, WorkerStats } from '../shared/job.js';
import type { Plan } from '../shared/plan.js';
import type { CombineTask, ResultStream } from '../shared/tasks.js';
import type { Matching } from './matching.js';
import type { OutputColumns } from './output-columns.js';
import type { Roster } from './roster.js';
import type { ScannedSide } from './stages/scan-side.js';
import type { Scanner } from './stages/scanner.js';

/** What a job is given. */
export interface JobContext {
  id: string;
  spec: JobSpec;
  roster: Roster;
  results: ResultStream;
  observer: JobObserver;
  onRetry?(message: string): void;
  signal: AbortSignal;
}

/** A running job: its context, and what its stages have found so far. */
export interface Job extends JobContext {
  scanner?: Scanner;
  matching?: Matching;
  output?: OutputColumns;
  /** Left and right, or the one side of a self join. */
  sides: ScannedSide[];
  plan?: Plan;
  explanation?: Explanation;
  committed: CombineTask['committed'];
  workers: Map<string, WorkerStats>;
  retries: number;
  seconds: JobStats['seconds'];
}

export interface Stage {
  phase: Phase;
  run(job: Job): Promise<void>;
}

export function statsOfWorker({ workers }: Job, id: string): WorkerStats {
  const stats = workers.get(id) ?? { id, rows: 0, pulled: 0, candidates: 0, pairs: 0 };
  workers.set(id, stats);
  return stats;
}
