// Takes a column apart into leaves. Levels say how deep each value is defined, and in which list it is the next.

import { BadInputError, quote } from '../../../shared/errors.js';
import { NO_ROW } from '../../../shared/table/batch.js';
import { bitAt, type Column } from '../../../shared/table/column.js';
import { childTypesOf, type DataType } from '../../../shared/table/data-type.js';
import { holdsShapes } from '../../columnar/written-types.js';
import { conform } from '../../columns/conform.js';
import { gather } from '../../columns/gather.js';
import type { Room } from '../../columns/room.js';

export interface LeafColumn {
  /** Those that are not null. Its validity means nothing. */
  values: Column;
  count: number;
  /** The highest levels. Where the levels themselves are left out, all are the highest. */
  defined: number;
  repeated: number;
  definitions?: Uint8Array;
  repetitions?: Uint8Array;
}

/** The levels down to some node, and the node's row for each, or NO_ROW. Without `rows`, it is all rows in order. */
type Path = Omit<LeafColumn, 'values'> & { rows?: Uint32Array };

export function shred(root: Column, name: string, rootType: DataType, room: Room): LeafColumn[] {
  const descend = (given: Column, type: DataType, outer: Path, isRequired: boolean): LeafColumn[] => {
    const column = holdsShapes(given, type) ? given : conform(given, name, type, room);
    const path = passNulls(column, outer, room);
    if (isRequired && path.rows?.some((row, i) => row === NO_ROW && outer.rows?.[i] !== NO_ROW))
      throw new BadInputError(`The column ${quote(name)} has a map with a null key. Leave it out with --select.`);
    const own = isRequired ? outer : path;
    const { children } = column;
    if (type.kind === 'struct')
      return type.fields.flatMap((field, i) => descend((children as Column[])[i], field.type, own, false));
    if (!children) return [{ ...own, values: own.rows ? valuesAt(column, own.rows, room) : column }];
    const items = enterLists(column, own, room);
    if (type.kind !== 'map') return descend(children[0], childTypesOf(type)[0], items, false);
    const [keys, values] = children[0].children as Column[];
    return [...descend(keys, type.key, items, true), ...descend(values, type.value, items, false)];
  };
  return descend(root, rootType, { count: root.length, defined: 0, repeated: 0 }, false);
}

function passNulls({ validity }: Column, path: Path, room: Room): Path {
  const { count, rows: outerRows, definitions: outerDefinitions } = path;
  const defined = path.defined + 1;
  if (!validity && !outerRows) return { ...path, defined };
  const [rows, definitions] = [room.array(Uint32Array, count), room.array(Uint8Array, count)];
  for (let i = 0; i < count; i++) {
    const row = outerRows ? outerRows[i] : i;
    const isThere = row !== NO_ROW && (!validity || bitAt(validity, row) === 1);
    rows[i] = isThere ? row : NO_ROW;
    definitions[i] = isThere ? defined : outerDefinitions ? outerDefinitions[i] : defined - 1;
  }
  return { ...path, defined, rows, definitions };
}

function enterLists(column: Column, path: Path, room: Room): Path {
  const offsets = column.offsets as Uint32Array;
  const [defined, repeated] = [path.defined + 1, path.repeated + 1];
  const most = path.count + offsets[column.length];
  const rows = room.array(Uint32Array, most);
  const [definitions, repetitions] = [room.array(Uint8Array, most), room.array(Uint8Array, most)];
  let count = 0;
  for (let i = 0; i < path.count; i++) {
    const row = path.rows ? path.rows[i] : i;
    const first = count;
    if (row === NO_ROW || offsets[row] === offsets[row + 1]) {
      rows[count] = NO_ROW;
      definitions[count++] = path.definitions ? path.definitions[i] : path.defined;
    } else {
      for (let item = offsets[row]; item < offsets[row + 1]; item++) {
        rows[count] = item;
        repetitions[count] = repeated;
        definitions[count++] = defined;
      }
    }
    repetitions[first] = path.repetitions ? path.repetitions[i] : 0;
  }
  return { count, defined, repeated, rows: rows.subarray(0, count), definitions, repetitions };
}

function valuesAt(column: Column, rows: Uint32Array, room: Room): Column {
  const picked = room.array(Uint32Array, rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (rows[i] !== NO_ROW) picked[count++] = rows[i];
  // Rows rise, so as many as the column has are all of them.
  if (count === column.length) return column;
  return gather([{ ...column, validity: undefined }], { rows: picked.subarray(0, count) }, room);
}
