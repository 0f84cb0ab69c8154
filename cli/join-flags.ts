import type { Argv, InferredOptionTypes, Options } from 'yargs';
import type { WriteOptions } from '../client/options.js';
import { FORMATS } from '../formats/formats.js';
import { flagNameOf, INPUT_OPTIONS, JOIN_OPTIONS, nameForSide, type Option } from '../shared/job/options.js';
import type { Side } from '../shared/job/side.js';
import { number, text, withEnvironment } from './flags.js';
import { CLIENT_SECURITY_FLAGS } from './security-flags.js';

/** How results are written, here and by `jobs results`. */
export const PRINT_FLAGS = {
  output: {
    ...text,
    alias: 'o',
    group: 'Output:',
    describe: 'The file to write: .csv, .tsv, .geojson, .geojsonl, .parquet, .arrow, .fgb or .gpkg',
    defaultDescription: 'standard output',
  },
  'output-format': { ...text, group: 'Output:', describe: 'The format to write, where no extension tells' },
  unordered: { type: 'boolean', group: 'Output:', describe: 'Write results as they are found, which is faster' },
  'escape-formulas': {
    type: 'boolean',
    default: true,
    group: 'Output:',
    describe: "Put ' before text that a spreadsheet would run. --no-escape-formulas turns it off",
  },
  stats: { ...text, group: 'Output:', describe: 'Write the plan, counts and times to this JSON file' },
} as const;

/** yargs gives each flag in camelCase too. */
export type PrintFlags = InferredOptionTypes<typeof PRINT_FLAGS> &
  Pick<WriteOptions, 'outputFormat' | 'escapeFormulas'>;

const FLAGS = {
  count: { type: 'boolean', group: 'Output:', describe: 'Print only the number of result rows' },
  pairs: { type: 'boolean', group: 'Output:', describe: 'Print pairs of row numbers, from 0' },
  ...PRINT_FLAGS,
  output: {
    ...PRINT_FLAGS.output,
    describe: `${PRINT_FLAGS.output.describe}. Or a folder for parts: DIR/, s3://BUCKET/PREFIX/ or cluster://DIR/`,
  },
  'part-size': { ...text, group: 'Output:', describe: 'With -o DIR/: the size of a part', defaultDescription: '128MB' },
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
} as const satisfies Record<string, Options>;

function flagOf(name: string, { type, group, help, default: fallback, defaultHelp }: Option): [string, Options] {
  const defaultDescription = fallback ?? defaultHelp;
  return [
    flagNameOf(name),
    { type: type.flag, requiresArg: type.flag !== 'boolean', group, describe: help, defaultDescription },
  ];
}

/** The flags of the job's own options, or those in one group. */
function optionFlags(group?: string): Record<string, Options> {
  const ofSide = (side: Side): [string, Option][] =>
    Object.entries(INPUT_OPTIONS).map(([name, option]) => {
      const ofLeft = name === 'format' ? `${option.help}: ${Object.keys(FORMATS).join(', ')}` : option.help;
      return [
        nameForSide(side, name),
        { ...option, group: 'Input:', help: side === 'left' ? ofLeft : 'The same for RIGHT' },
      ];
    });
  const options = [...ofSide('left'), ...ofSide('right'), ...Object.entries(JOIN_OPTIONS)];
  return Object.fromEntries(
    options.filter(([, option]) => !group || option.group === group).map(([name, option]) => flagOf(name, option)),
  );
}

export type JoinFlags = InferredOptionTypes<typeof FLAGS & typeof CLIENT_SECURITY_FLAGS> & {
  left: string;
  right: string | undefined;
};

export function describeJoinFlags(argv: Argv): Argv<JoinFlags> {
  // The help lists its groups in the order of their first flags.
  const flags = {
    ...optionFlags('Join:'),
    ...optionFlags('Output:'),
    ...optionFlags('Input:'),
    ...FLAGS,
    ...optionFlags(),
  };
  const own = argv
    .positional('left', {
      type: 'string',
      demandOption: true,
      describe: 'A table, GeoJSON, GeoParquet, Shapefile, FlatGeobuf or GeoPackage: a file, folder, glob, URL or -',
    })
    .positional('right', { type: 'string', describe: 'Another. Without it, LEFT is joined with itself' })
    .options(flags as typeof FLAGS);
  return withEnvironment(own, CLIENT_SECURITY_FLAGS);
}
