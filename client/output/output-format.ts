import { extname, resolve, sep } from 'node:path';
import { checkFormats, withShapesFor } from '../../formats/check-formats.js';
import { FORMATS, formatNamed } from '../../formats/formats.js';
import { isS3Url } from '../../shared/address.js';
import { quote, UsageError } from '../../shared/errors.js';
import type { Output } from '../../shared/job/choices.js';
import { FOLDER, MAX_PART_BYTES } from '../../shared/job/option-types.js';
import { CLUSTER_SCHEME, type JobSpec } from '../../shared/job/spec.js';
import { formatSize, parseSize } from '../../shared/runtime/sizes.js';
import type { WriteOptions } from '../options.js';

/** What the user said about where results go. */
export interface OutputChoice extends Pick<WriteOptions, 'outputFormat' | 'unordered' | 'escapeFormulas' | 'partSize'> {
  output?: string;
}

/** The format of `--output-format`, or else of the output file's extension. */
export function outputFormat(kind: Output, choice: OutputChoice): string {
  const name = choice.outputFormat ?? (extname(choice.output ?? '').slice(1) || 'csv');
  const format = formatNamed(name);
  if (format === 'arrow') return arrowFormOf(choice.output);
  if (format && FORMATS[format].write) return format;
  if (kind !== 'rows' && !format && !choice.outputFormat && name !== 'gz') return 'csv';
  throw new UsageError(
    `Cannot write the format ${quote(name)}. Use the extension .csv, .tsv, .geojson, .geojsonl, .parquet, .arrow, .fgb or .gpkg.`,
  );
}

/** `arrow` names all its forms. A reader of a pipe cannot go to a footer, so that gets a stream. */
function arrowFormOf(output = '-'): string {
  if (output === '-' || /^\/dev\/|\.arrows$/i.test(output)) return 'arrows';
  return /\.feather$/i.test(output) ? 'feather' : 'arrow';
}

/** True if `-o` names a folder for parts. */
export function isFolder(output: string | undefined): output is string {
  return output !== undefined && (output.endsWith('/') || output.endsWith(sep));
}

export function folderOf(output: string): string {
  return FOLDER.read(output.includes('://') ? output : resolve(output), '--output');
}

/** Tells a job what its output needs of it. */
export function forOutput(spec: JobSpec, choice: OutputChoice): JobSpec {
  const { output = '', partSize } = choice;
  const isRemote = isS3Url(output) || output.startsWith(CLUSTER_SCHEME);
  if (isFolder(output)) {
    return checkFormats({
      ...spec,
      outputFolder: folderOf(output),
      outputFormat: choice.outputFormat,
      unordered: choice.unordered || undefined,
      keepsFormulas: choice.escapeFormulas === false || undefined,
      partSize: partSize === undefined ? undefined : checkPartSize(parseSize(partSize, '--part-size')),
    });
  }
  if (isRemote) throw new UsageError('An s3:// or cluster:// output is a folder of parts. End it with a slash.');
  if (partSize !== undefined) throw new UsageError('--part-size needs a folder to write, as in -o joined/.');
  return withShapesFor(spec, spec.output === 'rows' ? outputFormat(spec.output, choice) : 'csv');
}

function checkPartSize(bytes: number): number {
  if (bytes <= MAX_PART_BYTES) return bytes;
  throw new UsageError(`--part-size takes at most ${formatSize(MAX_PART_BYTES)}.`);
}
