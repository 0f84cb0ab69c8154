// The footer of a Parquet file, with checks on the sizes that it claims.
import type { ColumnMetaData, FileMetaData } from 'hyparquet';
import { parquetMetadata, parquetSchema } from 'hyparquet/src/metadata.js';
import { Malformed } from '../../../geometry/draft.js';
import { messageOf, SweepjoinError } from '../../../shared/errors.js';
import { decodeSchema } from '../../../shared/table/arrow/schema.js';
import type { Field } from '../../../shared/table/data-type.js';
import type { GeoColumn } from '../../columnar/geo-columns.js';
import { decimalText } from '../../columns/values.js';
import { MAX_ROW_BYTES } from '../../limits.js';
import type { InputFile } from '../../sources/input-file.js';
import { type Codecs, loadCodecs } from './codecs.js';
import { unevenColumn, unreadable } from './damage.js';
import { type Leaf, type Node, nodesOf } from './fields.js';
import { geoColumnsOf } from './geo-metadata.js';

/** Of one column in one row group. */
const MAX_CHUNK_VALUES = 2 ** 26;
const KEPT_FOOTERS = 4;

/** So much of the end of a file is read for each split, to see that a footer that was parsed is still its own. */
export const CHECKED_BYTES = 1 << 16;

/** A bound that is a time, as seconds. The footer's parser would round it to a millisecond. */
const seconds = (digits: number) => (count: bigint) => ({ seconds: decimalText(count, digits) });

/** For the bounds in statistics. Text stays bytes, since it may be cut off inside a character. */
const BOUND_PARSERS = {
  timestampFromMilliseconds: seconds(3),
  timestampFromMicroseconds: seconds(6),
  timestampFromNanoseconds: seconds(9),
  dateFromDays: (days: number) => seconds(0)(86_400n * BigInt(days)),
  stringFromBytes: (bytes: Uint8Array) => bytes,
};

export interface Footer {
  metadata: FileMetaData;
  geoColumns: GeoColumn[];
  nodes: Map<string, Node>;
  /** The first row of each row group, and then the number of rows. */
  firstRows: number[];
}

export interface ParquetFile extends Footer {
  file: InputFile;
  codecs: Codecs;
}

/** The values of one leaf in one row group. */
export interface Chunk {
  column: ColumnMetaData;
  rows: number;
}

/** A thread reads many splits of a file, and a footer may take longer to parse than a split. */
const parsed: { identity: string | undefined; end: Buffer; footer: Footer }[] = [];

function footerOf(file: InputFile): Footer {
  const tail = file.read(Math.max(0, file.size - 8), 8);
  const magic = tail.toString('latin1', 4);
  if (magic !== 'PAR1')
    throw new Malformed(
      magic === 'PARE' ? 'it is encrypted' : 'it does not end as a Parquet file does, so it may be cut off',
    );
  const length = tail.readUInt32LE() + 8;
  if (length > Math.min(file.size, MAX_ROW_BYTES)) throw new Malformed('its footer claims more bytes than it can have');
  const { identity } = file;
  const checked = identity ? Math.min(length, CHECKED_BYTES) : length;
  const end = file.read(file.size - checked, checked);
  const known = parsed.find((other) => other.identity === identity && other.end.equals(end));
  if (known) return known.footer;
  const footer = parseFooter(checked === length ? end : file.read(file.size - length, length));
  parsed.unshift({ identity, end, footer });
  parsed.splice(KEPT_FOOTERS);
  return footer;
}

function parseFooter(bytes: Buffer): Footer {
  const metadata = parquetMetadata(bytes, { geoparquet: false, parsers: BOUND_PARSERS });
  const fields = parquetSchema(metadata).children;
  const geoColumns = geoColumnsOf(metadata, fields);
  const geometries = geoColumns.map(({ name }) => name);
  const nodes = nodesOf(fields, arrowFieldsOf(metadata), geometries);
  const firstRows = [0];
  for (const [group, { num_rows: rows }] of metadata.row_groups.entries()) {
    if (!(rows >= 0)) throw unevenColumn();
    checkValues(rows);
    firstRows.push(firstRows[group] + Number(rows));
  }
  return { metadata, geoColumns, nodes: new Map(nodes.map((node) => [node.name, node])), firstRows };
}

function arrowFieldsOf({ key_value_metadata: pairs = [] }: FileMetaData): Field[] {
  const stored = pairs.find(({ key }) => key === 'ARROW:schema')?.value;
  try {
    return stored ? decodeSchema(Buffer.from(stored, 'base64')) : [];
  } catch {
    // Parquet's own types are enough to read every value.
    return [];
  }
}

function checkValues(count: bigint): void {
  if (count > MAX_CHUNK_VALUES)
    throw new Malformed(`a row group has more than ${MAX_CHUNK_VALUES} values in a column. Write smaller row groups`);
}

export function chunkOf({ metadata }: Footer, group: number, { chunk, element, width }: Leaf): Chunk {
  const { columns, num_rows: rows } = metadata.row_groups[group];
  const column = columns[chunk]?.meta_data;
  if (!column || column.path_in_schema.at(-1) !== element.name || column.type !== element.type || !(width >= 0))
    throw unreadable('a row group does not have the columns of the schema');
  if (columns[chunk].file_path) throw unreadable('a column lies in another file');
  checkValues(column.num_values);
  return { column, rows: Number(rows) };
}

/** About what a chunk's values take when they are decoded. */
export function bytesInChunk(column: ColumnMetaData | undefined): number {
  const unencoded = column?.size_statistics?.unencoded_byte_array_data_bytes;
  return Math.max(0, Number(column?.total_uncompressed_size) || 0, Number(unencoded) || 0);
}

/** Whatever a library throws on a file is that file's fault. */
export async function withParquet<T>(file: InputFile, use: (parquet: ParquetFile) => T): Promise<T> {
  try {
    const footer = footerOf(file);
    return use({ ...footer, file, codecs: await loadCodecs(footer.metadata) });
  } catch (error) {
    if (error instanceof Malformed || error instanceof SweepjoinError) throw error;
    throw unreadable(messageOf(error));
  }
}
