// Says with a few boxes where many are. Boxes whose centres share a cell of a grid become one, and the cells grow until
// few enough are in use. Only those take room, so a city stays apart from another however far a stray row lies.

/** Cells to a unit, at first. In degrees, such a cell is about ten centimetres wide. */
const FINEST_SCALE = 2 ** 20;

/** At most `most` boxes, which is 4 or more. Each of `boxes` lies in one of them, unless it is NaN. */
export function coverOf(boxes: Float64Array, most: number): Float64Array {
  const grid = new Grid(Math.min(most, boxes.length / 4));
  for (let at = 0; at < boxes.length; at += 4) {
    if (Number.isNaN(boxes[at])) continue;
    grid.add(boxes, at);
    while (grid.count > most) grid.coarsen();
  }
  return grid.boxes.slice(0, 4 * grid.count);
}

class Grid {
  count = 0;
  /** Of each cell that is in use: the box around its members, and its column and row. */
  readonly boxes: Float64Array;
  private readonly cells: Float64Array;
  /** A hash table of those cells, counted from 1. */
  private readonly table: Uint32Array;
  private scale = FINEST_SCALE;

  constructor(most: number) {
    this.boxes = new Float64Array(4 * (most + 1));
    this.cells = new Float64Array(2 * (most + 1));
    this.table = new Uint32Array(4 << (32 - Math.clz32(most)));
  }

  add(source: Float64Array, at: number): void {
    const { boxes, cells, table, scale } = this;
    const column = Math.floor((source[at] / 2 + source[at + 2] / 2) * scale);
    const row = Math.floor((source[at + 1] / 2 + source[at + 3] / 2) * scale);
    const mask = table.length - 1;
    // Numbers too large for 32 bits all have the same low ones, so the high ones count too.
    const mixed = Math.imul(column, 0x9e3779b1) + Math.imul(row, 0x85ebca6b) + (column + row / 3) / 2 ** 32;
    let slot = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> Math.clz32(mask);
    for (; table[slot] !== 0; slot = (slot + 1) & mask) {
      const cell = table[slot] - 1;
      if (cells[2 * cell] !== column || cells[2 * cell + 1] !== row) continue;
      for (let axis = 0, low = 4 * cell; axis < 2; axis++, low++) {
        if (source[at + axis] < boxes[low]) boxes[low] = source[at + axis];
        if (source[at + axis + 2] > boxes[low + 2]) boxes[low + 2] = source[at + axis + 2];
      }
      return;
    }
    for (let bound = 0; bound < 4; bound++) boxes[4 * this.count + bound] = source[at + bound];
    cells[2 * this.count] = column;
    cells[2 * this.count + 1] = row;
    table[slot] = ++this.count;
  }

  /** It works in place, since a box never moves to a later one's. */
  coarsen(): void {
    const { count } = this;
    this.scale /= 2;
    this.count = 0;
    this.table.fill(0);
    for (let cell = 0; cell < count; cell++) this.add(this.boxes, 4 * cell);
  }
}
