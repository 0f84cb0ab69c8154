import { isUtf8 } from 'node:buffer';
import { stateCrs } from '../../geometry/crs/names.js';
import { Malformed } from '../../geometry/draft.js';
import type { FileSplit } from '../../shared/job/layer.js';
import { ByteWindow, SPLIT_BYTES } from '../byte-window.js';
import { refuseGeometryOption } from '../geometry-columns.js';
import { emitShape, type Reader, type ReadOptions, scanFeatures } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';
import { checkEncoding } from '../text-files/encodings.js';
import { FlatWkb } from '../wk/flat-wkb.js';
import { type Dbf, DbfRows, encodingOfCpg, openDbf } from './dbf.js';
import { readFlatRecord, readShpRecord } from './shp-record.js';

const FILE_CODE = 9994;
const HEADER_BYTES = 100;

/** Of a record's header in the .shp, and of its entry in the .shx. Both count in 16-bit words. */
const ENTRY_BYTES = 8;

interface Layout {
  dbf?: Dbf;
  /** Where the split's first record is, if there is no .shx to say so. */
  position?: number;
}

export const reader: Reader<Layout> = {
  async open(file, options) {
    refuseGeometryOption(file.name, options);
    const shp = new ByteWindow(file);
    if (file.size < HEADER_BYTES || shp.uint32(0, false) !== FILE_CODE)
      throw new Malformed('it does not start as a .shp file does');
    const warnings: string[] = [];
    const dbf = await openTable(file, options, warnings);
    const shx = file.companion('shx');
    const { starts, rows } = shx
      ? cutByIndex(shx, file.size + (file.companion('dbf')?.size ?? 0))
      : cutByWalking(file, shp);
    if (dbf && dbf.rows !== rows) throw new Malformed(`it has ${rows} shapes, but its .dbf has ${dbf.rows} rows`);
    const splits = starts.map(({ row, position }, i): FileSplit<Layout> => {
      const end = starts[i + 1]?.row ?? rows;
      return {
        format: 'shapefile',
        start: row,
        end,
        guessed: false,
        unit: 'feature',
        firstPlace: row + 1,
        layout: { dbf, position },
      };
    });
    const prj = file
      .companion('prj')
      ?.read(0, 1 << 16)
      .toString()
      .trim();
    const fields = dbf?.fields ?? [];
    return {
      columns: fields.map(({ name }) => name),
      types: fields.map(({ type }) => type),
      cellBytes: fields.map(({ width }) => Math.min(width, 12)),
      geometry: { hasShapes: true, isColumn: false, bytes: file.size / 2 },
      ...stateCrs(prj),
      splits,
      estimatedRows: rows,
      warnings,
    };
  },

  indexRangesOf: (split) => [entriesOf(split)],

  rangesOf(file, split) {
    const { start, end } = split;
    const { dbf, position } = split.layout;
    const cells = dbf
      ? [{ role: 'dbf', start: dbf.start + start * dbf.rowBytes, end: dbf.start + end * dbf.rowBytes }]
      : [];
    if (position !== undefined) return [{ start: position, end: position + SPLIT_BYTES }, ...cells];
    const shx = new ByteWindow(file.companion('shx') as InputFile);
    const entries = entriesOf(split);
    const [first, last] = [entries.start, entries.end - ENTRY_BYTES];
    const shapes = {
      start: 2 * shx.uint32(first, false),
      end: 2 * (shx.uint32(last, false) + shx.uint32(last + 4, false)) + ENTRY_BYTES,
    };
    return [entries, shapes, ...cells];
  },

  scan(file, split, sink) {
    const { dbf } = split.layout;
    const shp = new ByteWindow(file);
    const shx = split.layout.position === undefined ? new ByteWindow(file.companion('shx') as InputFile) : undefined;
    const table = dbf && new DbfRows(file.companion('dbf') as InputFile, dbf);
    const wkb = new FlatWkb();
    let next = split.layout.position ?? 0;
    return scanFeatures(split, sink, (row, place) => {
      const position = shx ? 2 * shx.uint32(HEADER_BYTES + ENTRY_BYTES * row, false) : next;
      const length = 2 * shp.uint32(position + 4, false);
      const at = shp.load(position + ENTRY_BYTES, length);
      next = position + ENTRY_BYTES + length;
      if (table && !table.moveTo(row)) return;
      for (let i = 0; i < sink.keep.length; i++) table?.writeCell(sink.keep[i], sink.cells[i]);
      if (readFlatRecord(shp.view, at, length, wkb)) sink.wkb(place, wkb.bytes, 0, wkb.size);
      else emitShape(sink, place, () => readShpRecord(shp.view, at, length, sink.draft));
    });
  },
};

function entriesOf({ start, end }: FileSplit): ByteRange {
  return { role: 'shx', start: HEADER_BYTES + ENTRY_BYTES * start, end: HEADER_BYTES + ENTRY_BYTES * end };
}

async function openTable(
  file: InputFile,
  { encoding, side, needsCells }: ReadOptions,
  warnings: string[],
): Promise<Dbf | undefined> {
  const table = file.companion('dbf');
  if (!table && needsCells) warnings.push(`${file.name} has no .dbf beside it, and so no columns.`);
  if (!table) return undefined;
  const cpg = file.companion('cpg')?.read(0, 256).toString();
  const dbf = openDbf(table, encoding ? await checkEncoding(encoding, side) : encodingOfCpg(cpg ?? ''));
  if (
    needsCells &&
    !dbf.encoding &&
    !isUtf8(table.read(dbf.start, Math.min(dbf.rows, Math.ceil(2 ** 24 / dbf.rowBytes)) * dbf.rowBytes))
  ) {
    warnings.push(
      `${file.name} does not say its encoding, and was read as windows-1252. If that is wrong, use --${side}-encoding.`,
    );
  }
  return dbf;
}

type Cuts = { starts: { row: number; position?: number }[]; rows: number };

function cutByIndex(shx: InputFile, bytes: number): Cuts {
  const rows = (shx.size - HEADER_BYTES) / ENTRY_BYTES;
  if (!Number.isInteger(rows) || rows < 0 || 2 * shx.read(24, 4).readUInt32BE() > shx.size)
    throw new Malformed('its .shx is cut off');
  const count = Math.min(rows, Math.ceil(bytes / SPLIT_BYTES));
  return { starts: Array.from({ length: count }, (_, split) => ({ row: Math.floor((rows * split) / count) })), rows };
}

function cutByWalking(file: InputFile, shp: ByteWindow): Cuts {
  const cuts: Cuts = { starts: [], rows: 0 };
  const end = Math.max(2 * shp.uint32(24, false), file.size - ENTRY_BYTES + 1);
  for (let position = HEADER_BYTES, nextCut = 0; position < end; cuts.rows++) {
    if (position >= nextCut)
      nextCut = position + SPLIT_BYTES * Math.sign(cuts.starts.push({ row: cuts.rows, position }));
    position += ENTRY_BYTES + 2 * shp.uint32(position + 4, false);
  }
  return cuts;
}
