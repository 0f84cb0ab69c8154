import { BadInputError } from '../../shared/errors.js';
import { boxLayer } from '../../shared/formats/f64.js';
import { detectFormat, readerOf } from '../../shared/formats/formats.js';
import { withFile } from '../../shared/formats/input-file.js';
import type { Layer } from '../../shared/formats/reader.js';
import type { InputSpec, Side } from '../../shared/job.js';

/** Learns an input's columns, and cuts it into splits. */
export async function openLayer({ source, geometry }: InputSpec, side: Side): Promise<Layer> {
  if (source.kind === 'boxes') {
    const { length } = source.boxes;
    if (length % 4 !== 0) {
      throw new BadInputError(`The ${side} array has ${length} numbers. A box takes four: xmin, ymin, xmax, ymax.`);
    }
    return boxLayer(`the ${side} array`, length / 4, { side, geometry });
  }
  return withFile(source.path, source.path, async (file) =>
    (await readerOf(detectFormat(file))).open(file, { side, geometry }),
  );
}
