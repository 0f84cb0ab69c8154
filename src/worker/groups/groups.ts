import { type Batch, NO_ROW } from '../../shared/batch.js';
import { BatchBuilder } from '../../shared/batch-builder.js';
import { textOf } from '../../shared/cell-values.js';
import { BadInputError, quote } from '../../shared/errors.js';
import { whyNoNumber } from '../../shared/formats/text/local-numbers.js';
import type { Grouping } from '../../shared/matching.js';
import { CellCursor, CellKind, RecordWriter } from '../../shared/records.js';
import { type Accumulator, accumulatorFor, numberIn } from './aggregates.js';

interface Group {
  /** Its key's packed cells, a character a byte. */
  key: string;
  count: number;
  accumulators: Accumulator[];
}

/** Groups on one thread. A saved group is a record: the cells of its key, and a cell of JSON. */
export class Groups {
  private readonly grouping: Grouping;
  private readonly groups = new Map<string, Group>();

  constructor(grouping: Grouping) {
    this.grouping = grouping;
  }

  /** Adds the joined row at the cursor. */
  addRow(cells: CellCursor, left: number, right: number): void {
    const { aggregates, countsLoneRows } = this.grouping;
    const group = this.groupAt(cells);
    if (countsLoneRows || (left !== NO_ROW && right !== NO_ROW)) group.count++;
    for (let i = 0; i < aggregates.length; i++) {
      cells.next();
      if (group.accumulators[i].add(cells)) continue;
      const { kind, column, side, decimal } = aggregates[i];
      const text = textOf(cells).trim();
      throw new BadInputError(
        `--agg ${kind}: ${quote(text)} in the column ${quote(column)}, in row ${side === 'left' ? left : right} (from 0) ` +
          `of the ${side} input, ${whyNoNumber(text, decimal, side)}. Correct the cell, or leave it empty.`,
      );
    }
  }

  addSaved({ left, records }: Batch): void {
    const cells = new CellCursor(records?.bytes as Uint8Array);
    for (let row = 0; row < left.length; row++) {
      const group = this.groupAt(cells);
      cells.next();
      const [count, ...saved] = JSON.parse(textOf(cells));
      group.count += count;
      for (const [i, accumulator] of group.accumulators.entries()) accumulator.merge(saved[i] as never);
    }
  }

  save(): Batch[] {
    return pack([...this.groups.values()], ({ key, count, accumulators }, writer) => {
      writer.append(Buffer.from(key, 'latin1'), 0, key.length);
      writer.textCell(JSON.stringify([count, ...accumulators.map((accumulator) => accumulator.save())]), CellKind.Json);
    });
  }

  /** The result: a row for each group, numbered in the order of their keys. */
  finish(): Batch[] {
    const { keys, select } = this.grouping;
    return pack(inKeyOrder([...this.groups.values()], keys), ({ key, count, accumulators }, writer) => {
      const cells = new CellCursor(Buffer.from(key, 'latin1'));
      for (const column of select) {
        if (column > keys) accumulators[column - keys - 1].write(writer);
        else if (column === keys) writer.doubleCell(count);
        else {
          cells.to = 0;
          for (let passed = 0; passed <= column; passed++) cells.next();
          writer.cell(cells.kind, cells.bytes, cells.from, cells.to);
        }
      }
    });
  }

  private groupAt(cells: CellCursor): Group {
    const start = cells.to;
    for (let key = 0; key < this.grouping.keys; key++) cells.next();
    const key = cells.bytes.toString('latin1', start, cells.to);
    let group = this.groups.get(key);
    if (!group) {
      group = { key, count: 0, accumulators: this.grouping.aggregates.map(accumulatorFor) };
      this.groups.set(key, group);
    }
    return group;
  }
}

function pack(groups: Group[], write: (group: Group, writer: RecordWriter) => void): Batch[] {
  const [builder, writer] = [new BatchBuilder(), new RecordWriter()];
  const batches: Batch[] = [];
  for (const [place, group] of groups.entries()) {
    writer.clear();
    write(group, writer);
    writer.endRecord();
    builder.add(place, 0, writer.view(), 0);
    if (builder.full || place === groups.length - 1) batches.push(builder.take());
  }
  return batches;
}

/** A column of nothing but numbers goes by their values, any other by code points. Nulls come last. */
function inKeyOrder(groups: Group[], keys: number): Group[] {
  const numbers: (number | bigint | null)[][] = Array.from({ length: keys }, () => []);
  const texts: (string | null)[][] = Array.from({ length: keys }, () => []);
  for (const { key } of groups) {
    const cells = new CellCursor(Buffer.from(key, 'latin1'));
    for (let column = 0; column < keys; column++) {
      cells.next();
      numbers[column].push(numberIn(cells));
      texts[column].push(cells.kind === CellKind.Null ? null : key.slice(cells.from, cells.to));
    }
  }
  const orders = texts.flatMap((own, column) => (numbers[column].some(Number.isNaN) ? [own] : [numbers[column], own]));
  const compare = (a: number, b: number): number => {
    for (const values of orders) {
      const [x, y] = [values[a], values[b]];
      if (x === null || y === null ? x !== y : x < y || x > y) return y === null || (x !== null && x < y) ? -1 : 1;
    }
    return groups[a].key < groups[b].key ? -1 : 1;
  };
  return Array.from(groups.keys())
    .sort(compare)
    .map((place) => groups[place]);
}
