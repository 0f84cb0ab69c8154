import type { Argv, InferredOptionTypes, Options } from 'yargs';
import { BAD_ROW_POLICIES, PREDICATES } from '../shared/job.js';
import { number, text } from './flags.js';

/** How results are written, here and by `jobs results`. */
export const PRINT_FLAGS = {
  output: {
    ...text,
    alias: 'o',
    group: 'Output:',
    describe: 'The file to write',
    defaultDescription: 'standard output',
  },
  unordered: { type: 'boolean', group: 'Output:', describe: 'Write results as they are found, which is faster' },
  'escape-formulas': {
    type: 'boolean',
    default: true,
    group: 'Output:',
    describe: "Put ' before text that a spreadsheet would run. --no-escape-formulas turns it off",
  },
  stats: { ...text, group: 'Output:', describe: 'Write the plan, counts and times to this JSON file' },
} as const;

const FLAGS = {
  predicate: {
    ...text,
    group: 'Join:',
    describe: `The test: ${PREDICATES.join(', ')}`,
    defaultDescription: 'intersects',
  },
  count: { type: 'boolean', group: 'Output:', describe: 'Print only the number of result rows' },
  pairs: { type: 'boolean', group: 'Output:', describe: 'Print pairs of row numbers, from 0' },
  select: { ...text, group: 'Output:', describe: 'The columns to write, as COL,COL,...' },
  ...PRINT_FLAGS,
  'left-geometry': { ...text, group: 'Input:', describe: 'The columns X,Y or XMIN,YMIN,XMAX,YMAX of LEFT' },
  'right-geometry': { ...text, group: 'Input:', describe: 'The same for RIGHT' },
  'on-bad-row': {
    ...text,
    group: 'Input:',
    describe: `${BAD_ROW_POLICIES.join(' or ')}: stop, or treat the row as having no geometry`,
    defaultDescription: 'error',
  },
  processes: { ...number, group: 'Resources:', describe: 'Run on this many worker processes, with a nats-server' },
  coordinator: { ...text, group: 'Resources:', describe: 'Run on the cluster at this HOST:PORT' },
  detach: {
    type: 'boolean',
    group: 'Resources:',
    describe: "With --coordinator: print the job's id and leave it running",
  },
  threads: { ...number, group: 'Resources:', describe: 'The threads of each worker', defaultDescription: 'every core' },
  memory: {
    ...text,
    group: 'Resources:',
    describe: 'What each worker may use, such as 4GB',
    defaultDescription: 'most of it',
  },
  partitions: { ...number, group: 'Resources:', describe: 'The number of stripes', defaultDescription: 'automatic' },
} as const satisfies Record<string, Options>;

export type JoinFlags = InferredOptionTypes<typeof FLAGS> & { left: string; right: string | undefined };

export function describeJoinFlags(argv: Argv): Argv<JoinFlags> {
  return argv
    .positional('left', {
      type: 'string',
      demandOption: true,
      describe: 'A CSV, text or .f64 file, or a folder or glob of them',
    })
    .positional('right', { type: 'string', describe: 'Another. Without it, LEFT is joined with itself' })
    .options(FLAGS)
    .example('$0 join shops.csv zones.csv', 'Each shop with the zones that hold it')
    .example('$0 join roads.f64 rivers.f64 --count', 'How many pairs meet')
    .example('$0 join parcels.csv --pairs -o meet.csv', 'Which rows of one file meet')
    .example('$0 join a.csv b.csv --left-geometry e,n', 'Points in the columns e and n')
    .example('$0 join a.csv cluster://b --coordinator host:7400', 'On a cluster');
}
