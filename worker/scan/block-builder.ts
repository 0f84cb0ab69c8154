import { ColumnBuilder } from '../../formats/columns/column-builder.js';
import { emitShape, type RowSink } from '../../formats/reader.js';
import { checkSrid, readShapeText } from '../../formats/shape-text.js';
import { WkbParser } from '../../formats/wk/wkb.js';
import { TURN } from '../../geometry/crs/longitudes.js';
import type { Reprojector } from '../../geometry/crs/reprojector.js';
import { Draft } from '../../geometry/draft.js';
import { BOX_BYTES, describeUnsound, isSound } from '../../shared/job/box.js';
import type { Split } from '../../shared/job/layer.js';
import type { Shaping } from '../../shared/job/refinement.js';
import type { BadRow, ScanTask } from '../../shared/job/scan-tasks.js';
import type { Statistics } from '../../shared/job/statistics.js';
import { sharedArray } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { type Column, isNull } from '../../shared/table/column.js';
import { type DataType, DOUBLE, widerType } from '../../shared/table/data-type.js';
import { scratchRoom } from '../memory/scratch.js';
import type { ScannedRows } from '../rows/block.js';
import { measure } from './measure.js';
import { RowGeometry } from './row-geometry.js';
import { columnsOfSplit, type SplitColumns } from './split-columns.js';

export type ScanOptions = Omit<ScanTask, 'job' | 'source' | 'index' | 'split'> & {
  /** Shared memory for the block that the worker has used before. */
  slab?: SharedArrayBuffer;
};

const [draft, parser] = [new Draft(), new WkbParser()];

/** Makes the block and the columns of one split. They lie in the thread's scratch memory, since their size is not known. */
export class BlockBuilder implements RowSink {
  readonly keep: number[];
  readonly room = scratchRoom.clear();
  readonly draft = draft;
  readonly surveys: boolean;
  readonly columns: string[];
  readonly types: (DataType | undefined)[] = [];
  readonly geometry: RowGeometry;
  stopped = false;
  skipped = 0;
  badRow: BadRow | undefined;
  /** What `roomFor` has handed out. */
  takenBytes = 0;
  slabBytes = 0;
  private readonly options: ScanOptions;
  private readonly shaping: Shaping;
  private readonly splitColumns: SplitColumns;
  private builders: ColumnBuilder[] | undefined;
  private wholeColumns: Column[] | undefined;
  private wholeBoxes: { boxes: Float64Array; statistics: Statistics } | undefined;
  /** Where each row stands in its split, if it may be found bad later. Without an entry, that is its number. */
  private readonly places: number[] | undefined;
  private readonly bounds = new Float64Array(4);

  constructor(options: ScanOptions, split: Split, reprojector?: Reprojector) {
    const {
      keep = [],
      keepsGeometry = false,
      columns = [],
      shaping = { boxesOnly: true, keepsShapes: false },
    } = options;
    this.options = options;
    this.shaping = shaping;
    this.places = shaping.radius && [];
    this.splitColumns = columnsOfSplit(split, keep, options.types ?? []);
    this.keep = this.splitColumns.keep;
    this.surveys = !options.shaping;
    this.columns = [...columns];
    this.geometry = new RowGeometry(shaping, keepsGeometry, this.room, reprojector);
  }

  /** They are made when first asked for, since a reader of columns has no use for them. */
  get cells(): ColumnBuilder[] {
    if (this.builders) return this.builders;
    this.builders = this.splitColumns.types.map((type) => new ColumnBuilder(type, this.room));
    this.endRow();
    return this.builders;
  }

  found(column: number, type: DataType | undefined): void {
    this.types[column] = widerType(this.types[column], type);
  }

  box(place: number, xmin: number, ymin: number, xmax: number, ymax: number): void {
    const { wraps, isGeographic } = this.shaping;
    this.notePlace(place);
    if (
      this.geometry.isPlain &&
      isSound(xmin, ymin, xmax, ymax) &&
      (!wraps || (xmin >= -180 && xmax <= 180)) &&
      this.geometry.straddling === 0
    ) {
      this.geometry.boxes.addPlain(xmin, ymin, xmax, ymax);
      this.endRow();
      return;
    }
    const { bounds } = this;
    bounds[0] = xmin;
    bounds[1] = ymin;
    // A box of degrees whose west is greater than its east crosses the antimeridian.
    bounds[2] = isGeographic && xmax < xmin && xmin <= TURN && xmax >= -180 && xmin - xmax <= TURN ? xmax + TURN : xmax;
    bounds[3] = ymax;
    this.addRow(place, undefined);
  }

  shape(place: number): void {
    this.notePlace(place);
    draft.measure(this.bounds);
    if (Number.isNaN(this.bounds[0]) && draft.isAllNaN) {
      this.noGeometry();
    } else if (draft.vertices > 0) {
      this.addRow(place, draft);
    } else {
      this.geometry.addEmpty(draft);
      this.endRow();
    }
  }

  wkb(place: number, bytes: Uint8Array, from: number, to: number, srid?: number): void {
    this.notePlace(place);
    if (this.geometry.addWkb(bytes, from, to)) {
      this.endRow();
      return;
    }
    emitShape(this, place, () => {
      checkSrid(parser.parse(bytes, from, to, draft), srid, this.options.side);
      return true;
    });
  }

  noGeometry(): void {
    this.geometry.addEmpty();
    this.endRow();
  }

  bad(place: number, cause: string, skippable = true): void {
    this.stopped = !skippable || this.options.onBadRow === 'error';
    if (this.stopped || this.skipped++ === 0) this.badRow = { place, cause, skippable };
    this.noGeometry();
  }

  /** A row that has been added turns out to be bad. */
  badAfterAll(row: number, cause: string): void {
    this.noteBad(this.places?.[row] ?? row, cause);
  }

  protected noteBad(place: number, cause: string): void {
    if (place < (this.badRow?.place ?? Infinity)) this.badRow = { place, cause, skippable: true };
    if (this.options.onBadRow === 'error') this.stopped = true;
    else this.skipped++;
  }

  roomFor(rows: number): Float64Array {
    const { slab, keeping } = this.options;
    this.takenBytes = BOX_BYTES * rows;
    if (keeping === 'nothing' || keeping === 'spilled') return this.room.array(Float64Array, 4 * rows);
    if (!slab || slab.byteLength < this.takenBytes) return sharedArray(Float64Array, 4 * rows);
    this.slabBytes = this.takenBytes;
    return new Float64Array(slab, 0, 4 * rows);
  }

  allBoxes(boxes: Float64Array): void {
    const statistics = this.geometry.isPlain ? measure(boxes, this.options.sampleEvery) : undefined;
    const length = boxes.length / 4;
    this.wholeColumns = this.keep.map((bound): Column => {
      const values = this.room.array(Float64Array, length);
      for (let row = 0; row < length; row++) values[row] = boxes[4 * row + bound];
      return { type: DOUBLE, length, values: bytesOf(values) };
    });
    // Sound boxes are used where they lie. Others are copied, since they may be the caller's.
    if (
      statistics &&
      statistics.boxes === statistics.rows &&
      !(this.shaping.wraps && Math.max(-statistics.extent[0], statistics.extent[2]) > 180)
    )
      this.wholeBoxes = { boxes, statistics };
    for (let at = 0; !this.wholeBoxes && at < boxes.length && !this.stopped; at += 4)
      this.box(at / 4, boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]);
  }

  allWkb(column: Column, srid: number | undefined): void {
    if (this.geometry.addColumn(column)) return;
    const { values, length } = column;
    const offsets = column.offsets as Uint32Array;
    for (let row = 0; row < length && !this.stopped; row++) {
      const [from, to] = [offsets[row], offsets[row + 1]];
      if (isNull(column, row)) this.noGeometry();
      // WKB starts with a byte order. Some programs write text without saying so.
      else if (to > from && values[from] <= 1) this.wkb(row, values, from, to, srid);
      else emitShape(this, row, () => this.readText(values.subarray(from, to), srid));
    }
  }

  allColumns(columns: Column[]): void {
    this.wholeColumns = columns;
  }

  finish(): { rows: ScannedRows; statistics: Statistics } {
    const { block, wkb } = this.geometry.finish();
    if (this.wholeBoxes) block.boxes = this.wholeBoxes.boxes;
    const measured = this.wholeBoxes?.statistics ?? measure(block.boxes, this.options.sampleEvery);
    const statistics = this.wholeBoxes ? measured : { ...measured, rows: this.geometry.boxes.rows };
    if (!this.options.keep) return { rows: { block }, statistics };
    const own = this.wholeColumns ?? this.cells.map((builder) => builder.finish());
    const columns = this.splitColumns.complete(own, statistics.rows, this.room);
    return { rows: { block, columns: wkb ? [...columns, wkb] : columns }, statistics };
  }

  private readText(text: Uint8Array, srid: number | undefined): boolean {
    if (!readShapeText(Buffer.concat([text], text.length + 1), 0, text.length, draft)) return false;
    checkSrid(draft, srid, this.options.side);
    return true;
  }

  private addRow(place: number, shape: Draft | undefined): void {
    const { bounds, geometry } = this;
    if (!isSound(bounds[0], bounds[1], bounds[2], bounds[3])) {
      this.bad(place, describeUnsound(bounds));
    } else if (!geometry.fits(bounds)) {
      this.refuseOnGround(place);
    } else {
      geometry.add(bounds, shape);
      this.endRow();
    }
  }

  private refuseOnGround(place: number): void {
    const [xmin, ymin, xmax, ymax] = this.bounds;
    const forSizes = this.options.shaping?.isGroundForSizes;
    const fault = `${-xmin > xmax ? xmin : xmax}, ${-ymin > ymax ? ymin : ymax} is no longitude and latitude, which a ${forSizes ? 'size' : 'distance'} on the ground needs`;
    if (forSizes) this.bad(place, `${fault}. Name the CRS with --${this.options.side}-crs, or give --measure plane`);
    else if (this.options.shaping?.ground === 'known') this.bad(place, fault);
    else
      this.bad(
        place,
        `${fault}. Name the CRS with --${this.options.side}-crs, or give --distance as a bare number`,
        false,
      );
  }

  private notePlace(place: number): void {
    if (this.places) this.places[this.geometry.boxes.rows] = place;
  }

  private endRow(): void {
    const { builders } = this;
    if (!builders) return;
    const { rows } = this.geometry.boxes;
    for (let i = 0; i < builders.length; i++) while (builders[i].length < rows) builders[i].addNull();
  }
}
