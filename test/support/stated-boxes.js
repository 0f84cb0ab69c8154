// Parquet files that say where their row groups lie, in each of the ways that there are.
import { ByteWriter, geojsonToWkb, ParquetWriter } from 'hyparquet-writer';

const BOUNDS = ['xmin', 'ymin', 'xmax', 'ymax'];

const field = (name, type, more) => ({ name, type, repetition_type: 'OPTIONAL', ...more });

export function boundsOf(shapes) {
  const numbers = shapes.flatMap((shape) => shape?.coordinates ?? []).flat(3);
  const [xs, ys] = [0, 1].map((axis) => numbers.filter((_, at) => at % 2 === axis));
  return xs.length > 0 ? [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)] : undefined;
}

const geoOf = (column) => ({ version: '1.1.0', primary_column: 'geometry', columns: { geometry: column } });
const wkbOf = (shapes) => shapes.map((shape) => shape && geojsonToWkb(shape));

/** Each gives the fields, the columns and the `geo` metadata for some GeoJSON geometries. */
export const FORMS = {
  statistics: (shapes, { edges }) => ({
    fields: [field('geometry', 'BYTE_ARRAY', { logical_type: { type: edges ? 'GEOGRAPHY' : 'GEOMETRY' } })],
    data: { geometry: shapes },
  }),
  // Its floats are rounded to the nearest, which may be inwards.
  covering: (shapes) => ({
    fields: [
      field('geometry', 'BYTE_ARRAY'),
      field('bbox', undefined, { num_children: 4 }),
      ...BOUNDS.map((name) => field(name, 'FLOAT')),
    ],
    data: {
      geometry: wkbOf(shapes),
      bbox: shapes.map((shape) => shape && Object.fromEntries(boundsOf([shape]).map((at, i) => [BOUNDS[i], at]))),
    },
    geo: geoOf({ covering: { bbox: Object.fromEntries(BOUNDS.map((name) => [name, ['bbox', name]])) } }),
  }),
  file: (shapes, { bbox = boundsOf(shapes) }) => ({
    fields: [field('geometry', 'BYTE_ARRAY')],
    data: { geometry: wkbOf(shapes) },
    geo: geoOf({ bbox }),
  }),
  points: (shapes) => columnsOf(shapes, ['x', 'y']),
  rectangles: (shapes) => columnsOf(shapes, BOUNDS),
};

/** A shape may give its `bbox`, such as one that crosses the antimeridian. */
function columnsOf(shapes, names) {
  const boxes = shapes.map((shape) => shape?.bbox ?? boundsOf([shape]));
  return {
    fields: names.map((name) => field(name, 'DOUBLE')),
    data: Object.fromEntries(names.map((name, i) => [name, boxes.map((box) => box?.[i] ?? null)])),
  };
}

/** Rows have a `shape`, and the numbers `kind` and `reach`. `alter` may change each chunk's metadata. */
export function parquetOf(rows, form, { groupRows = 5, alter, ...options } = {}) {
  const { fields, data, geo } = FORMS[form](
    rows.map(({ shape }) => shape),
    options,
  );
  const all = { kind: rows.map(({ kind = 0 }) => kind), reach: rows.map(({ reach = null }) => reach), ...data };
  const writer = new ByteWriter();
  const file = new ParquetWriter({
    writer,
    schema: [
      { name: 'root', num_children: Object.keys(all).length },
      field('kind', 'INT32'),
      field('reach', 'DOUBLE'),
      ...fields,
    ],
    kvMetadata: geo && [{ key: 'geo', value: JSON.stringify(geo) }],
  });
  file.write({ columnData: Object.entries(all).map(([name, data]) => ({ name, data })), rowGroupSize: groupRows });
  for (const [group, { columns }] of file.row_groups.entries())
    for (const { meta_data: chunk } of columns) alter?.(chunk, chunk.path_in_schema.at(-1), group);
  file.finish();
  return Buffer.from(writer.getBuffer());
}
