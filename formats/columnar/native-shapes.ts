// GeoArrow's native encodings: lists of lists of positions.

import { type Draft, GeometryType, isPath, Malformed, memberOf, TYPE_NAMES } from '../../geometry/draft.js';
import { arrayOf, viewOf } from '../../shared/table/bytes.js';
import { type Column, isNull } from '../../shared/table/column.js';
import { BINARY, DOUBLE, isNumeric, isSameType } from '../../shared/table/data-type.js';
import type { Room } from '../columns/room.js';
import { textAt } from '../columns/values.js';

type NativeReader = (row: number, draft: Draft) => void;

const POINT_BYTES = 21;

/** The encodings that are no one type: any of them in a union, and rectangles. */
const [ANY, BOX] = ['geometry', 'box'];

export function checkEncoding(encoding: string): void {
  if (encoding !== ANY && encoding !== BOX) typeNamed(encoding);
}

export function nativeReaderOf(column: Column, encoding: string): NativeReader {
  if (encoding === BOX) return boxReaderOf(column);
  return encoding === ANY ? unionReaderOf(column) : typeReaderOf(column, typeNamed(encoding));
}

/** Points with no Z or M as WKB, for which the scan has its fastest loop. Nothing for any others. */
export function flatPointsAsWkb(column: Column, room: Room): Column | undefined {
  const { type, length, validity, children = [] } = column;
  const isPairs = type.kind === 'list' && type.size === 2 && children[0].length === 2 * length;
  const isAxes = type.kind === 'struct' && fieldNamesOf(column).join() === 'x,y';
  const [xs, ys = xs] = isPairs || isAxes ? children.map(doublesOf) : [];
  if (!xs || !ys || !children.every((child) => isNumeric(child.type))) return undefined;
  const [values, offsets] = [room.array(Uint8Array, POINT_BYTES * length), room.array(Uint32Array, length + 1)];
  const view = viewOf(values);
  offsets[0] = 0;
  for (let row = 0, at = 0; row < length; row++) {
    if (!isNull(column, row)) {
      values[at] = 1;
      view.setUint32(at + 1, GeometryType.Point, true);
      view.setFloat64(at + 5, xs[isPairs ? 2 * row : row], true);
      view.setFloat64(at + 13, ys[isPairs ? 2 * row + 1 : row], true);
      at += POINT_BYTES;
    }
    offsets[row + 1] = at;
  }
  return { type: BINARY, length, validity, values, offsets };
}

function typeNamed(name: string): GeometryType {
  const type = TYPE_NAMES.findIndex((known) => known.toLowerCase() === name.toLowerCase());
  if (type < GeometryType.Point) throw new Malformed('its geometry has an encoding that GeoParquet and GeoArrow lack');
  return type;
}

function fieldNamesOf({ type }: Column): string[] {
  return type.kind === 'struct' ? type.fields.map(({ name }) => name) : [];
}

function misnested(): never {
  throw new Malformed('the geometry is not nested as its encoding says');
}

function typeReaderOf(column: Column, type: GeometryType): NativeReader {
  if (type === GeometryType.Point) {
    const addVertex = vertexReaderOf(column, true);
    return (row, draft) => draft.end(draft.begin(type), Number(addVertex(row, draft)));
  }
  const { offsets, children } = column;
  const items = column.type.kind === 'list' ? children?.[0] : undefined;
  const readMember = items && memberReaderOf(items, type);
  return (row, draft) => {
    if (!readMember || !offsets || isNull(column, row)) misnested();
    const element = draft.begin(type);
    for (let item = offsets[row]; item < offsets[row + 1]; item++) readMember(item, draft);
    draft.end(element, offsets[row + 1] - offsets[row]);
  };
}

function memberReaderOf(items: Column, type: GeometryType): NativeReader {
  if (type === GeometryType.GeometryCollection) return unionReaderOf(items);
  return isPath(type) ? vertexReaderOf(items, false) : typeReaderOf(items, memberOf(type));
}

/** A union is read as a struct, with a field for each type. They have names such as "LineString Z". */
function unionReaderOf(column: Column): NativeReader {
  const { children = [] } = column;
  const readers = fieldNamesOf(column).map((name, i) => typeReaderOf(children[i], typeNamed(name.split(' ')[0])));
  return (row, draft) => (readers[children.findIndex((child) => !isNull(child, row))] ?? misnested)(row, draft);
}

function boxReaderOf(column: Column): NativeReader {
  const names = fieldNamesOf(column);
  const bounds = ['xmin', 'ymin', 'xmax', 'ymax'].map((name) => doublesOf(column.children?.[names.indexOf(name)]));
  return (row, draft) => {
    const [xmin, ymin, xmax, ymax] = bounds.map((numbers) => (numbers ?? misnested())[row]);
    const polygon = draft.begin(GeometryType.Polygon);
    // An empty box has its bounds at the wrong ends of the axes.
    if (xmin === Infinity) return draft.end(polygon, 0);
    if (xmin > xmax || ymin > ymax) throw new Malformed('a low bound of the box is greater than its high bound');
    const ring = draft.begin(GeometryType.Ring);
    for (let corner = 0; corner <= 4; corner++)
      draft.vertex(corner === 1 || corner === 2 ? xmax : xmin, corner === 2 || corner === 3 ? ymax : ymin, NaN, NaN);
    draft.end(ring, 5);
    draft.end(polygon, 1);
  };
}

/** A position is a struct or a list. What it returns is false for an empty point, which is written as NaN. */
function vertexReaderOf(column: Column, isPoint: boolean): (row: number, draft: Draft) => boolean {
  const { offsets, children = [] } = column;
  const names = fieldNamesOf(column);
  const axes = ['x', 'y', 'z', 'm'].map((name) => doublesOf(children[offsets ? 0 : names.indexOf(name)]));
  const position = new Float64Array(4);
  return (row, draft) => {
    for (let axis = 0; axis < 4; axis++) {
      const numbers = axes[axis];
      const at = offsets ? offsets[row] + axis : row;
      const isThere = numbers !== undefined && (offsets ? at < offsets[row + 1] : !isNull(column, row));
      position[axis] = isThere ? numbers[at] : NaN;
      if (isThere && axis === 2) draft.hasZ = true;
      if (isThere && axis === 3) draft.hasM = true;
    }
    if (isPoint && Number.isNaN(position[0]) && Number.isNaN(position[1])) return false;
    draft.vertex(position[0], position[1], position[2], position[3]);
    return true;
  };
}

function doublesOf(column: Column | undefined): Float64Array | undefined {
  if (!column || !isNumeric(column.type)) return undefined;
  const { type, length, validity, values } = column;
  if (isSameType(type, DOUBLE) && !validity) return arrayOf(Float64Array, values);
  const floats =
    type.kind === 'float' && (type.bits === 32 ? arrayOf(Float32Array, values) : arrayOf(Float64Array, values));
  const numbers = new Float64Array(length);
  for (let row = 0; row < length; row++)
    numbers[row] = isNull(column, row) ? NaN : floats ? floats[row] : Number(textAt(column, row));
  return numbers;
}
