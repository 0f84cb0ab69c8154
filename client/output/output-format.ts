import { extname } from 'node:path';
import { FORMATS, formatNamed } from '../../formats/formats.js';
import { quote, UsageError } from '../../shared/errors.js';
import type { Output } from '../../shared/job/choices.js';
import type { JobSpec } from '../../shared/job/spec.js';

/** The formats whose rows are features. Groups get shapes in them without asking. */
const MAP_FORMATS = ['geojson', 'geojsonl', 'flatgeobuf', 'geopackage'];

/** What the user said about where results go. */
export interface OutputChoice {
  output?: string;
  outputFormat?: string;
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

/** Has a job keep the shapes that its output's format takes. */
export function forOutput(spec: JobSpec, choice: OutputChoice): JobSpec {
  const format = spec.output === 'rows' ? outputFormat(spec.output, choice) : 'csv';
  return {
    ...spec,
    withGeometry: FORMATS[format].hasGeometry,
    withGroupShapes: (spec.groupBy && MAP_FORMATS.includes(format)) || undefined,
    // FlatGeobuf has the geometry's type in its header.
    defersGeometryTypes: format !== 'flatgeobuf',
  };
}
