// Finds the pages of a chunk by their headers, and brings their bytes into the heap.
import type { ColumnMetaData, Encoding } from 'hyparquet';
import { Encodings } from 'hyparquet/src/constants.js';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { Malformed } from '../../../geometry/draft.js';
import { viewOf } from '../../../shared/table/bytes.js';
import { EXPANSION_FAULT, MAX_ROW_BYTES, mostExpanded } from '../../limits.js';
import type { InputFile } from '../../sources/input-file.js';
import type { ByteRange } from '../../sources/remote-bytes.js';
import type { Heap, Region } from '../wasm/heap.js';
import { checkCount, unevenColumn, unreadable } from './damage.js';
import type { Chunk, ParquetFile } from './parquet-file.js';

export interface Page {
  /** Where its body is in the file, and the size of that as it is stored and when it is expanded. */
  position: number;
  storedBytes: number;
  bytes: number;
  /** With the nulls. */
  count: number;
  encoding: Encoding;
  isCompressed: boolean;
  /** In the second version of a page, the levels come first and are not compressed. */
  levelBytes?: { repetitions: number; definitions: number };
}

export interface Pages {
  dictionary?: Page;
  data: Page[];
}

const [DATA_PAGE, DICTIONARY_PAGE, DATA_PAGE_V2] = [0, 2, 3];

/** A page this small costs little, so it is read even if the footer gives its column too few values. */
const SMALL_PAGE_VALUES = 2 ** 20;
/** The pages of a chunk this large are remembered, since several splits may need them. */
const LARGE_CHUNK_ROWS = 2 ** 18;

const listed = new WeakMap<ColumnMetaData, Pages>();
const usualHeader = Buffer.allocUnsafeSlow(512);

export function rangeOfChunk({ column }: Chunk): ByteRange {
  const start = Number(column.dictionary_page_offset || column.data_page_offset);
  return { start, end: start + Number(column.total_compressed_size) };
}

export const listedPagesOf = ({ column }: Chunk): Pages | undefined => listed.get(column);

export function pagesOf(file: InputFile, chunk: Chunk, isRepeated: boolean): Pages {
  const known = listedPagesOf(chunk);
  if (known) return known;
  const { column, rows } = chunk;
  let { start: position, end } = rangeOfChunk(chunk);
  if (!(position >= 0 && position <= end && end <= file.size))
    throw new Malformed('a column lies past its end, so it is damaged');
  file.expect([{ start: position, end }]);
  const pages: Pages = { data: [] };
  let left = isRepeated ? Number(column.num_values) : rows;
  while ((left > 0 || isRepeated) && position < end - 1) {
    const { header, length } = headerAt(file, position, end);
    const { field_1: type, field_5: first, field_7: dictionary, field_8: second } = header;
    const storedBytes = checkCount(header.field_3, end - position - length);
    const isCompressed = column.codec !== 'UNCOMPRESSED' && second?.field_7 !== false;
    const bytes = isCompressed ? checkCount(header.field_2) : storedBytes;
    const body = { position: position + length, storedBytes, bytes, isCompressed };
    position += length + storedBytes;
    if (type === DICTIONARY_PAGE) {
      pages.dictionary = { ...body, count: checkCount(dictionary?.field_1, 8 * bytes), encoding: 'PLAIN' };
      continue;
    }
    if (type !== DATA_PAGE && type !== DATA_PAGE_V2) throw unreadable(`a page has the type ${type}`);
    const count = checkCount((type === DATA_PAGE ? first : second)?.field_1, Math.max(left, SMALL_PAGE_VALUES));
    const page: Page = { ...body, count, encoding: Encodings[type === DATA_PAGE ? first.field_2 : second.field_4] };
    if (type === DATA_PAGE_V2) {
      const repetitions = checkCount(second.field_6, Math.min(bytes, storedBytes));
      const definitions = checkCount(second.field_5, Math.min(bytes, storedBytes) - repetitions);
      page.levelBytes = { repetitions, definitions };
    }
    if (count > 0) pages.data.push(page);
    left -= count;
  }
  if (!isRepeated && left !== 0) throw unevenColumn();
  if (rows > LARGE_CHUNK_ROWS && (file.path || file.remote)) listed.set(column, pages);
  return pages;
}

/** A header does not say how long it is, and its statistics may be of any size. */
function headerAt(
  file: InputFile,
  position: number,
  end: number,
): { header: ReturnType<typeof deserializeTCompactProtocol>; length: number } {
  const most = Math.min(end - position, MAX_ROW_BYTES);
  let bytes: Buffer = usualHeader.subarray(0, most);
  file.readInto(bytes, position);
  for (;;) {
    const reader = { view: viewOf(bytes), offset: 0 };
    try {
      return { header: deserializeTCompactProtocol(reader), length: reader.offset };
    } catch (error) {
      if (bytes.length === most) throw error;
      bytes = file.read(position, Math.min(most, 32 * bytes.length));
    }
  }
}

/** Puts the expanded page in a region, and returns its address. */
export function loadPage(
  { file, codecs }: ParquetFile,
  { column }: Chunk,
  page: Page,
  heap: Heap,
  into: Region,
): number {
  const { position, storedBytes, bytes, levelBytes } = page;
  if (bytes > mostExpanded(storedBytes)) throw new Malformed(`a page of it ${EXPANSION_FAULT}`);
  const plainBytes = page.isCompressed ? (levelBytes?.repetitions ?? 0) + (levelBytes?.definitions ?? 0) : bytes;
  const at = into.reserve(bytes);
  file.readInto(heap.bytes.subarray(at, at + plainBytes), position);
  if (plainBytes === bytes) return at;
  // The stored bytes go where the values soon will, so that they touch no memory of their own.
  const from = heap.values.reserve(storedBytes);
  const stored = heap.bytes.subarray(from, from + storedBytes - plainBytes);
  file.readInto(stored, position + plainBytes);
  if (column.codec === 'SNAPPY') {
    if (heap.loops.expand(from, from + stored.length, at + plainBytes, bytes - plainBytes) < 0)
      throw unreadable('a page is not valid snappy');
    return at;
  }
  const expanded = codecs[column.codec]?.(stored, bytes - plainBytes);
  if (!expanded) throw unreadable(`it is compressed with ${column.codec ?? 'an unknown codec'}`);
  if (expanded.length !== bytes - plainBytes) throw unreadable('a page has another size than its header says');
  heap.bytes.set(expanded, at + plainBytes);
  return at;
}
