// How a job's rows become parts. All of it follows from the commits, so a later coordinator decides the same.

import { guessesZone } from '../formats/columnar/written-types.js';
import { FORMATS } from '../formats/formats.js';
import type { Attempt, Staged } from '../shared/job/join-tasks.js';
import { encodingOf, type PartWriting } from '../shared/job/outcome.js';
import { DEFAULT_PART_BYTES, type MergeTask } from '../shared/job/parts.js';
import type { Commit } from '../shared/job/results.js';
import type { Schema } from '../shared/table/schema.js';
import { type Job, rangeCount } from './running-job.js';

/** Each share of the sorted runs reads some of every run, so there are few, and each may make many parts. */
const MAX_SHARES = 64;

export interface Merge extends Pick<MergeTask, 'sources' | 'share'> {
  /** The first number in the names of its parts. */
  place: number;
}

export function partWritingOf(job: Job): PartWriting {
  const { spec, id } = job;
  const schema = job.schema as Schema;
  const format = spec.outputFormat as string;
  const ordered = !spec.unordered;
  // The type of such a column depends on all its rows, so no part can be written until every range has seen its own.
  const waitsForZones = FORMATS[format].hasRowGroups && schema.types.some(guessesZone);
  const isOnlyAttempt = rangeCount(job) === 1 && (spec.how ?? 'inner') === 'inner';
  const sorts = isOnlyAttempt ? 'within' : 'across';
  return {
    location: spec.outputFolder as string,
    owner: id,
    encoding: encodingOf({ format, escapeFormulas: !spec.keepsFormulas, ordered }, schema, spec.output),
    partBytes: spec.partSize ?? DEFAULT_PART_BYTES,
    sorts: waitsForZones ? 'across' : ordered && !schema.ordered ? sorts : undefined,
  };
}

/** `commits` are those of the join, in the order of their ranges. */
export function planMerges(commits: Commit[], { owner, partBytes, sorts }: PartWriting): Merge[] {
  const sourceOf = (commit: Commit): Merge['sources'][number] => ({
    attempt: attemptOf(owner, commit),
    staged: commit.staged as Staged,
  });
  const writers = commits.filter(({ staged }) => staged);
  // Even a result with no rows has a part, which tells its columns.
  if (writers.length === 0) return [{ place: 0, sources: [] }];
  if (sorts === 'across') {
    const bytes = writers.reduce((sum, { staged }) => sum + (staged?.bytes ?? 0), 0);
    const of = Math.min(MAX_SHARES, Math.ceil(bytes / partBytes));
    const sources = writers.map(sourceOf);
    return Array.from({ length: of }, (_, index) => ({ place: index, sources, share: { index, of } }));
  }
  const merges: Merge[] = [];
  let room = 0;
  for (const commit of writers) {
    const bytes = commit.staged?.bytes;
    if (bytes !== undefined && bytes > room) {
      merges.push({ place: commit.range, sources: [] });
      room = partBytes;
    }
    if (bytes !== undefined) merges[merges.length - 1].sources.push(sourceOf(commit));
    // Rows that come after whole parts cannot share a part with those before.
    room = bytes === undefined ? 0 : room - bytes;
  }
  return merges;
}

export function attemptOf(job: string, { range, attempt }: Commit): Attempt {
  return { job, range, number: attempt };
}
