import { UsageError } from '../../shared/errors.js';
import type { JobStats } from '../../shared/job/spec.js';
import {
  type Input,
  OPTION_NAMES,
  pathOf,
  refuseUnknown,
  textOfLocation,
  toJobSpec,
  type WriteOptions,
} from '../options.js';
import type { Delivery, Session } from '../session.js';
import { fileOutput, refuseOverwrite } from './destination.js';
import { forOutput } from './output-format.js';
import { awaitParts, tellListeners, writeResults } from './write-results.js';

export const WRITE_OPTION_NAMES = ['outputFormat', 'pairs', 'escapeFormulas', 'partSize'];

/** The library's twin of `join -o`. */
export async function writeJoin(
  session: Session,
  left: Input,
  right: Input | undefined,
  path: string | URL,
  options: WriteOptions,
): Promise<JobStats> {
  refuseUnknown(options, [...OPTION_NAMES, ...WRITE_OPTION_NAMES]);
  const { outputFormat, pairs, escapeFormulas, partSize, ...ofJoin } = options;
  const output = locationOf(path);
  const settings = { ...options, output };
  const spec = forOutput(toJobSpec(left, right, pairs ? 'pairs' : 'rows', ofJoin), settings);
  const inputs = [spec.left.source, spec.right?.source].flatMap((source) =>
    source?.kind === 'path' ? source.path : [],
  );
  await refuseOverwrite([output], inputs);
  const results = (delivery: Delivery) => session.results(spec, delivery);
  const written = spec.outputFolder
    ? await awaitParts(results, settings)
    : await writeResults(spec.output, results, settings, () => fileOutput(output));
  tellListeners(options, written);
  return written.stats;
}

function locationOf(path: string | URL): string {
  const location = textOfLocation(path);
  if (typeof location !== 'string' || location === '' || location === '-')
    throw new UsageError(
      'write needs the path to write, after the two inputs. In a self join, the second is undefined.',
    );
  return pathOf(location);
}
