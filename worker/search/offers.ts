import { boxSize, Node } from '../../geometry/box-tree.js';
import { Ruler } from '../../geometry/distance.js';
import { TESTS } from '../../geometry/predicates.js';
import { Shape } from '../../geometry/shape.js';
import type { Refinement } from '../../shared/job/refinement.js';
import type { Column } from '../../shared/table/column.js';
import { SlotRows } from '../rows/slot-rows.js';
import type { Slots } from '../rows/slots.js';
import type { Gate } from './gate.js';
import { metricOf, type Neighbours } from './neighbours.js';

/** One tree of right rows, and the neighbours that it may improve. */
export interface NeighbourSearch {
  tree: Float64Array;
  neighbours: Neighbours;
  right: Slots;
  /** What is added to a slot of `right` to tell it from those of other ranges. */
  firstSlot: number;
  isSelfJoin: boolean;
  refinement: Refinement;
  /** The columns of the left's blocks and then of the right's, for `--on`. */
  tables: Column[][][];
}

/** Measures the rows that a search comes upon, and gives them their places among the neighbours. */
export class Offers {
  measured = 0;
  readonly ruler: Ruler;
  tree: Float64Array;
  /** While it is set, a row has to pass it before it takes a place. */
  gate: Gate | undefined = undefined;
  readonly k: number;
  readonly distances: Float64Array;
  readonly numbers: Uint32Array;
  /** True if a right row matches only within its own distance. */
  readonly hasRadii: boolean;
  private readonly slots: Uint32Array;
  protected readonly firstSlot: number;
  private readonly right: SlotRows;
  private readonly hasWholeRows: boolean;
  private readonly exclusive: boolean;
  private readonly point = new Shape();

  constructor({ tree, neighbours, right, firstSlot, refinement }: NeighbourSearch) {
    this.ruler = new Ruler(metricOf(neighbours));
    this.tree = tree;
    this.k = neighbours.k;
    this.distances = neighbours.distances;
    this.numbers = neighbours.numbers;
    this.hasRadii = refinement.radiusSide === 'right';
    this.slots = neighbours.slots;
    this.firstSlot = firstSlot;
    this.right = new SlotRows(right);
    this.hasWholeRows = !right.numbers;
    this.exclusive = refinement.exclusive === true;
  }

  /** True if some row took one of the places from `first` on. */
  offer(shape: Shape, leaf: number, first: number): boolean {
    const { tree, gate } = this;
    const farthest = this.distances[first + this.k - 1];
    const slot = tree[leaf + Node.From] | 0;
    // A point that the tree has is measured there, which spares a fetch from far away in memory.
    const isPoint = this.hasWholeRows && boxSize(tree, leaf) === 0;
    const other = isPoint ? pointAt(this.point, tree, leaf) : this.right.shapeOf(slot);
    const distance = this.ruler.measure(shape, other, farthest);
    this.measured++;
    if (distance > farthest || (this.hasRadii && distance > this.right.radiusOf(slot))) return false;
    if (this.exclusive && distance === 0 && TESTS.equals(shape, other)) return false;
    return gate ? gate.add(slot, distance) : this.place(first, tree[leaf + Node.To], slot, distance);
  }

  /** True if the row is near enough for one of the places from `first` on. */
  place(first: number, number: number, slot: number, distance: number): boolean {
    const { distances, numbers, slots } = this;
    const last = first + this.k - 1;
    let at = last + 1;
    for (let low = first; low < at; ) {
      const middle = (low + at) >>> 1;
      if (distances[middle] > distance || (distances[middle] === distance && numbers[middle] > number)) at = middle;
      else low = middle + 1;
    }
    // A row with several boxes, or in several ranges, comes more than once.
    if (at > last || (at > first && numbers[at - 1] === number)) return false;
    // On shared memory, a loop is several times as fast as copyWithin.
    for (let place = last; place > at; place--) {
      distances[place] = distances[place - 1];
      numbers[place] = numbers[place - 1];
      slots[place] = slots[place - 1];
    }
    distances[at] = distance;
    numbers[at] = number;
    slots[at] = this.firstSlot + slot;
    return true;
  }
}

export function pointAt(shape: Shape, boxes: Float64Array, at: number): Shape {
  return shape.setBox(boxes[at], boxes[at + 1], boxes[at], boxes[at + 1]);
}
