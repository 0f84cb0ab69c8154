import type { Layer } from '../../shared/job/layer.js';
import { type DataType, INT64, TEXT, widerType } from '../../shared/table/data-type.js';
import type { ScannedSide } from '../dispatch/scan-side.js';

/** About what a cell takes in its column, where nothing better is known. */
const USUAL_CELL_BYTES = 8;

/** The layer with the columns that a survey of its splits found, in the order in which they first appear. */
export function withSurveyedColumns(layer: Layer, { splits, statistics }: ScannedSide): Layer {
  // Where a folder has files with a header too, their columns come first and keep their places.
  const columns = [...layer.columns];
  const types: (DataType | undefined)[] = [...layer.types];
  const places = new Map(columns.map((name, place) => [name, place]));
  for (const { report } of splits) {
    for (const { name, type } of report.found ?? []) {
      const place = places.get(name) ?? columns.push(name) - 1;
      places.set(name, place);
      types[place] = widerType(types[place], type);
    }
  }
  return {
    ...layer,
    columns,
    types: types.map((type) => (type?.kind === 'int' && type.fitsDouble ? INT64 : (type ?? TEXT))),
    cellBytes: columns.map((_, place) => layer.cellBytes[place] ?? USUAL_CELL_BYTES),
    estimatedRows: statistics.rows,
    // The survey has settled where each split begins.
    splits: splits.map(({ task }, i) => ({ ...task.split, summaries: layer.splits[i].summaries })),
  };
}
