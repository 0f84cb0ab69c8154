import { UsageError } from '../shared/errors.js';
import { checkChoice } from '../shared/job/option-types.js';
import type { Side } from '../shared/job/side.js';
import type { InputSpec, JobSpec } from '../shared/job/spec.js';
import { FORMATS, formatNamed } from './formats.js';

/** The formats whose rows are features. Groups get shapes in them without asking. */
const MAP_FORMATS = ['geojson', 'geojsonl', 'flatgeobuf', 'geopackage'];

/** Refuses an unknown format, and turns an extension into its format's name. */
export function checkFormats(spec: JobSpec): JobSpec {
  const check = (input: InputSpec, side: Side): InputSpec => {
    if (input.format === undefined) return input;
    const format = formatNamed(input.format) ?? input.format;
    checkChoice(format, `--${side}-format`, Object.keys(FORMATS));
    return { ...input, format };
  };
  return checkParts({ ...spec, left: check(spec.left, 'left'), right: spec.right && check(spec.right, 'right') });
}

function checkParts(spec: JobSpec): JobSpec {
  const { outputFolder, outputFormat = 'parquet', output } = spec;
  if (outputFolder === undefined) {
    if ((spec.outputFormat ?? spec.unordered ?? spec.keepsFormulas ?? spec.partSize) === undefined) return spec;
    throw new UsageError('The options for part files need an output folder.');
  }
  if (output === 'count' || output === 'plan') throw new UsageError(`A ${output} has no rows to write to a folder.`);
  const format = formatNamed(outputFormat) ?? outputFormat;
  checkChoice(
    format,
    '--output-format',
    Object.keys(FORMATS).filter((name) => FORMATS[name].write),
  );
  return { ...(output === 'rows' ? withShapesFor(spec, format) : spec), outputFormat: format };
}

/** Has a job keep the shapes that a file of this format takes. */
export function withShapesFor(spec: JobSpec, format: string): JobSpec {
  return {
    ...spec,
    withGeometry: spec.withGeometry || FORMATS[format].hasGeometry,
    withGroupShapes: spec.withGroupShapes || (spec.groupBy && MAP_FORMATS.includes(format)) || undefined,
    // FlatGeobuf has the geometry's type in its header.
    defersGeometryTypes: format !== 'flatgeobuf',
  };
}
