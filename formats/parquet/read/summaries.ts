// What the statistics of row groups say of the columns that a filter names, and of where the rows are.
import { isUtf8 } from 'node:buffer';
import type { Statistics } from 'hyparquet';
import type { FieldSummary, RowsSummary } from '../../../shared/job/layer.js';
import { lastAtMost } from '../../../shared/runtime/search.js';
import { bytesOf } from '../../../shared/table/bytes.js';
import { shortestFloat } from '../../columns/values.js';
import type { Node } from './fields.js';
import { boxOfGroup, type GeometrySource } from './group-boxes.js';
import type { ParquetFile } from './parquet-file.js';

/** The parser gives a decimal as a double, so its bounds are moved outwards by this share. */
const DECIMAL_SLACK = 1e-12;

/** One for each part of a row group in the rows `start..end`. `names` are dotted. */
export function summariesOf(
  parquet: ParquetFile,
  names: string[],
  geometry: GeometrySource | undefined,
  start: number,
  end: number,
): RowsSummary[] {
  const { firstRows, metadata, nodes } = parquet;
  const leaves = [...nodes.values()]
    .flatMap((node) => fieldsOf(node, []))
    .filter(({ path }) => names.some((name) => name.toLowerCase() === path.join('.').toLowerCase()));
  const summaries: RowsSummary[] = [];
  for (let group = lastAtMost(firstRows, start); firstRows[group] < end; group++) {
    const { columns, num_rows: rows } = metadata.row_groups[group];
    const fields = leaves.map(({ node, path }): FieldSummary => {
      const statistics = columns[node.leaf?.chunk ?? -1]?.meta_data?.statistics ?? {};
      const nulls = statistics.null_count;
      // A NaN counts as null, and the statistics do not tell of it.
      const hasNoNulls = nulls === 0n && node.type.kind !== 'float';
      return { path, hasNoNulls, hasOnlyNulls: nulls === rows, bounds: boundsOf(node, statistics) };
    });
    summaries.push({
      start: Math.max(start, firstRows[group]),
      end: Math.min(end, firstRows[group + 1]),
      fields,
      box: geometry && boxOfGroup(parquet, group, geometry),
    });
  }
  return summaries;
}

function fieldsOf(node: Node, above: string[]): { node: Node; path: string[] }[] {
  const path = [...above, node.name];
  if (node.type.kind === 'struct') return node.children.flatMap((child) => fieldsOf(child, path));
  return node.leaf ? [{ node, path }] : [];
}

/** The older `min` and `max` are passed over, since their writers did not agree on an order. */
function boundsOf(node: Node, { min_value: low, max_value: high }: Statistics): FieldSummary['bounds'] {
  const { kind } = node.type;
  const [min, max] = [boundOf(node, low, -1), boundOf(node, high, 1)];
  if (min === undefined || max === undefined) return undefined;
  if (kind === 'date' || kind === 'timestamp') return { min, max, reading: 'instant' };
  return { min, max, reading: kind === 'text' || kind === 'boolean' ? kind : 'number' };
}

function boundOf({ type, leaf }: Node, value: unknown, outwards: number): string | undefined {
  const isNumber = typeof value === 'number' && !Number.isNaN(value);
  switch (type.kind) {
    case 'boolean':
      return typeof value === 'boolean' ? String(Number(value)) : undefined;
    case 'int':
      return isNumber || typeof value === 'bigint' ? String(value) : undefined;
    case 'float':
      if (!isNumber || !Number.isFinite(value)) return undefined;
      return (type.bits === 32 ? shortestFloat(value) : value).toExponential();
    case 'date':
    case 'timestamp':
      return (value as { seconds?: string } | undefined)?.seconds;
    case 'text':
      return value instanceof Uint8Array && isUtf8(value) ? bytesOf(value).toString() : undefined;
    case 'decimal':
      if (leaf?.element.converted_type !== 'DECIMAL') return undefined;
      return isNumber ? (value + outwards * DECIMAL_SLACK * Math.abs(value)).toExponential() : undefined;
    default:
      return undefined;
  }
}
