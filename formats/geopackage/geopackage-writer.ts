// A GeoPackage starts with what is known only at its end, so it is built in the temporary folder and then passed on.
// SQLite makes its tables. The rows, which the encoders have put in SQLite's own form, are added as whole pages.
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import sqlite, { type Database } from 'node-sqlite3-wasm';
import { describeCrs } from '../../geometry/crs/names.js';
import { messageOf, quote } from '../../shared/errors.js';
import { emptyBox, union } from '../../shared/job/box.js';
import type { Piece } from '../../shared/table/batch.js';
import { arrayOf, viewOf } from '../../shared/table/bytes.js';
import { NO_BYTES } from '../../shared/table/column.js';
import type { Schema } from '../../shared/table/schema.js';
import { TemporaryFolder, temporaryFailure } from '../../shared/temporary/folder.js';
import type { Writer, WriterOptions } from '../writer.js';
import { attributesOf, namesOf } from './columns.js';
import { RowBytes, type RowFacts, stampSystem } from './row-encoder.js';
import { PageFile } from './sqlite/page-file.js';
import { RTreePacker } from './sqlite/r-tree.js';
import { TableTree } from './sqlite/table-tree.js';
import { NO_SYSTEM, systemOf } from './systems.js';
import { createTables, describeRows, indexNameOf, type Table } from './tables.js';

export { createEncoder } from './row-encoder.js';

const COPY_BYTES = 1 << 20;

export async function createWriter(schema: Schema, { layerName }: WriterOptions): Promise<Writer<RowFacts>> {
  const { geometry, columns } = schema;
  const names = namesOf(schema);
  const system = await systemOf(geometry);
  const table: Table = {
    name: tableNameOf(layerName),
    key: names[columns.length],
    geometry: geometry && { name: names[geometry.column], system },
    attributes: attributesOf(schema).map(({ column, declared }) => ({ name: names[column], declared })),
  };
  const renamed = columns.flatMap((name, i) =>
    name === names[i] || i === geometry?.column ? [] : `${quote(name)} is ${quote(names[i])}`,
  );
  const notes = [
    ...(renamed.length > 0
      ? [
          `A GeoPackage cannot have some of the names, so ${renamed.slice(0, 5).join(', ')}${renamed.length > 5 ? ' and so on' : ''}.`,
        ]
      : []),
    ...(system !== NO_SYSTEM || !geometry?.crs
      ? []
      : [`GeoPackage cannot state the CRS ${describeCrs(geometry.crs)}, so the file has none.`]),
  ];
  if (geometry?.edges)
    notes.push('GeoPackage cannot state that edges follow the globe, so they will be read as straight.');
  return new GeoPackageWriter(table, notes);
}

/** SQLite and the standard keep some prefixes for their own tables. */
function tableNameOf(given = ''): string {
  const name = given.replace(/[^\p{L}\p{M}\p{N}_ -]/gu, '_');
  return /^[\p{L}\p{N}]/u.test(name) && !/^(gpkg|sqlite_|rtree_)/i.test(name) ? name : 'joined';
}

class GeoPackageWriter implements Writer<RowFacts> {
  private readonly table: Table;
  private readonly said: Set<string>;
  private readonly wkbTypes = new Set<number>();
  private extent = emptyBox();
  private rows = 0;
  private folder: TemporaryFolder | undefined;
  private open: { file: PageFile; tree: TableTree; index?: RTreePacker } | undefined;

  constructor(table: Table, notes: string[]) {
    this.table = table;
    this.said = new Set(notes);
  }

  begin(): Uint8Array {
    return storing(() => {
      const { table } = this;
      this.folder = new TemporaryFolder('output');
      const roots = this.withDatabase((database) => createTables(database, table));
      const file = new PageFile(this.path);
      const treeOf = (name: string): TableTree => new TableTree(file, roots.get(name) as number);
      const partOf = (part: string): TableTree => treeOf(`${indexNameOf(table)}_${part}`);
      const index =
        table.geometry && new RTreePacker({ node: partOf('node'), rowid: partOf('rowid'), parent: partOf('parent') });
      this.open = { file, tree: treeOf(table.name), index };
    });
  }

  add({ bytes, rows, facts }: Piece<RowFacts>): Uint8Array {
    for (const type of facts.wkbTypes) this.wkbTypes.add(type);
    this.extent = union(this.extent, facts.extent);
    if (facts.hasCutTimes) this.said.add('GeoPackage keeps times to the millisecond, so finer digits were dropped.');
    if (facts.hasNaN) this.said.add('GeoPackage has no NaN, so those numbers were written as null.');
    const [view, srsId] = [viewOf(bytes), this.table.geometry?.system.id];
    const boxes = arrayOf(Float32Array, bytes.subarray(0, rows * RowBytes.Box));
    const ends = arrayOf(Uint32Array, bytes.subarray(rows * RowBytes.Box));
    return storing(() => {
      const { tree, index } = this.open as NonNullable<typeof this.open>;
      for (let row = 0, from = rows * (RowBytes.Box + RowBytes.End); row < rows; from = ends[row++]) {
        if (srsId !== undefined) stampSystem(view, from, srsId);
        tree.add(++this.rows, bytes, from, ends[row]);
        if (!Number.isNaN(boxes[4 * row])) index?.add(this.rows, boxes, 4 * row);
      }
    });
  }

  end(): Uint8Array {
    return storing(() => {
      const { file, tree, index } = this.open as NonNullable<typeof this.open>;
      tree.finish();
      const totals = { rows: this.rows, wkbTypes: [...this.wkbTypes], extent: this.extent, index: index?.finish() };
      file.finish();
      this.withDatabase((database) => describeRows(database, this.table, totals));
    });
  }

  *heldBack(): Generator<Uint8Array> {
    const descriptor = openSync(this.path, 'r');
    const buffer = Buffer.allocUnsafeSlow(COPY_BYTES);
    try {
      for (let read = readSync(descriptor, buffer); read > 0; read = readSync(descriptor, buffer))
        yield buffer.subarray(0, read);
    } finally {
      closeSync(descriptor);
    }
  }

  notes(): string[] {
    return [...this.said];
  }

  close(): void {
    this.open?.file.close();
    this.folder?.removeNow();
  }

  private get path(): string {
    return join((this.folder as TemporaryFolder).path, 'output.gpkg');
  }

  private withDatabase<T>(use: (database: Database) => T): T {
    const database = new sqlite.Database(this.path);
    try {
      // A file that is not finished is thrown away, so it needs no journal.
      database.exec('PRAGMA journal_mode = off; PRAGMA synchronous = off');
      return use(database);
    } finally {
      database.close();
    }
  }
}

/** Runs a step that writes to the temporary file, and so has no bytes for the output yet. */
function storing(step: () => void): Uint8Array {
  try {
    step();
    return NO_BYTES;
  } catch (error) {
    if (!(error instanceof sqlite.SQLite3Error) && !(error as NodeJS.ErrnoException).syscall) throw error;
    // SQLite is not told why a write failed.
    const cause = messageOf(error).replace(/disk I\/O error/, '$&, as when the disk is full');
    throw temporaryFailure('build the GeoPackage in', cause);
  }
}
