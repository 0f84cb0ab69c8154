// A result as a folder of part files: the tasks that make one, and the names of its files.
// Attempts write only into the job's staging folder. One last task moves the committed parts out of it.
import type { Output } from './choices.js';
import type { Attempt, Staged } from './join-tasks.js';
import type { JobFolder, PartWriting } from './outcome.js';

export const DEFAULT_PART_BYTES = 2 ** 27;

export interface MergeTask {
  job: string;
  attempt: Attempt;
  output: Output;
  parts: PartWriting;
  /** Neighbours whose pieces it puts together, or all sorted runs. */
  sources: { attempt: Attempt; staged: Staged }[];
  /** Of sorted runs, it takes this one of so many even shares. */
  share?: { index: number; of: number };
}

export type FolderStep =
  /** Refuses a folder that is not empty, and makes the staging folder. A job that `resumes` has done that before. */
  | { step: 'claim'; resumes: boolean }
  /** Gives the committed parts their names, and then writes the list of them. */
  | { step: 'publish'; moves: { from: string; to: string }[] }
  /** Removes the staging folder. */
  | { step: 'tidy' }
  /** Removes all that the job has written. */
  | { step: 'discard' };

export type FolderTask = JobFolder & FolderStep & { job: string };

export interface FolderReport {
  /** True if an earlier run of the job has published the parts. */
  isPublished?: boolean;
}

/** Its extension is no format's, so no glob for data takes it. */
export function stagedName({ range, number }: Attempt, part = 0): string {
  return `${range}-${number}-${part}.tmp`;
}

export function partName(place: number, part: number, extension: string): string {
  return `part-${[place, part].map((number) => String(number).padStart(5, '0')).join('-')}.${extension}`;
}

export function isPartName(name: string): boolean {
  return /^part-\d{5,}-\d{5,}\.\w+$/.test(name);
}
