// What one thread does in a nearest join: claim left rows, and look for nearer neighbours in one tree of right rows.
import { boxSize, childCount, Node } from '../../shared/geometry/box-tree.js';
import type { Ruler } from '../../shared/geometry/distance.js';
import { SLACK } from '../../shared/geometry/metric.js';
import { Shape } from '../../shared/geometry/shape.js';
import type { Slots } from '../join/slots.js';
import { SlotRows } from '../refine/slot-rows.js';
import { TASK_MILLISECONDS } from '../threads/task-time.js';
import { type Neighbours, Seekers } from './neighbours.js';

const CLAIM_SLOTS = 16;

export interface SearchTask {
  neighbours: Neighbours;
  right: Slots;
  tree: Float64Array;
  /** What is added to a slot of `right` to tell it from those of other ranges. */
  firstSlot: number;
  isSelfJoin: boolean;
  claims: Int32Array;
}

export function searchNeighbours(task: SearchTask): { isDone: boolean; measured: number } {
  const { from, to, k } = task.neighbours;
  const seekers = new Seekers(task.neighbours);
  const search = new Search(task, seekers.ruler);
  let first = from;
  for (const deadline = performance.now() + TASK_MILLISECONDS; first < to && performance.now() < deadline; ) {
    first = from + CLAIM_SLOTS * Atomics.add(task.claims, 0, 1);
    for (let slot = first; slot < Math.min(to, first + CLAIM_SLOTS); slot++) {
      const shape = seekers.shapeAt(slot);
      if (shape) search.run(shape, task.isSelfJoin ? seekers.rows.numberOf(slot) : -1, (slot - from) * k);
    }
  }
  return { isDone: first >= to, measured: search.measured };
}

class Search {
  measured = 0;
  private readonly task: SearchTask;
  private readonly ruler: Ruler;
  private readonly right: SlotRows;
  private readonly point = new Shape();
  /** The nodes that are still to be opened, the nearest on top, and how near each may be. */
  private readonly nodes = new Int32Array(1024);
  private readonly gaps = new Float64Array(1024);

  constructor(task: SearchTask, ruler: Ruler) {
    this.task = task;
    this.ruler = ruler;
    this.right = new SlotRows(task.right);
  }

  /** `first` is the row's first place among the neighbours. */
  run(shape: Shape, ownNumber: number, first: number): void {
    const { nodes, gaps, ruler } = this;
    const { tree, neighbours } = this.task;
    const { distances, numbers } = neighbours;
    const last = first + neighbours.k - 1;
    let farthest = ruler.metric.toScore(distances[last]) * SLACK;
    for (let top = this.push(shape, 0, 0, 0, farthest); top > 0; ) {
      const node = nodes[--top];
      if (gaps[top] > farthest) continue;
      const count = childCount(tree, node);
      if (count === 0) {
        if (tree[node + Node.To] === ownNumber || !this.offer(shape, node, first, last)) continue;
        farthest = ruler.metric.toScore(distances[last]) * SLACK;
      } else if (tree[node + Node.To] < numbers[last] || !this.canOnlyTie(shape, node, distances[last])) {
        const bottom = top;
        const children = tree[node + Node.Children] | 0;
        for (let i = 0; i < count; i++) top = this.push(shape, children + i * Node.Words, bottom, top, farthest);
      }
    }
  }

  /** Puts a node in its order among those above `bottom`, unless it is too far. Returns the new top. */
  private push(shape: Shape, node: number, bottom: number, top: number, farthest: number): number {
    const { nodes, gaps } = this;
    const { tree } = this.task;
    const gap = this.ruler.metric.betweenBoxes(shape.words, shape.root, tree, node);
    if (gap > farthest) return top;
    let at = top;
    for (
      ;
      at > bottom &&
      (gaps[at - 1] < gap || (gaps[at - 1] === gap && tree[nodes[at - 1] + Node.To] < tree[node + Node.To]));
      at--
    ) {
      nodes[at] = nodes[at - 1];
      gaps[at] = gaps[at - 1];
    }
    nodes[at] = node;
    gaps[at] = gap;
    return top + 1;
  }

  /** Many rows may lie on one spot. Without this, each search would measure them all to break the tie. */
  private canOnlyTie(shape: Shape, node: number, distance: number): boolean {
    const { tree } = this.task;
    if (distance === 0 || boxSize(tree, node) > 0) return distance === 0;
    const point = this.point.setBox(tree[node], tree[node + 1], tree[node], tree[node + 1]);
    return this.ruler.measure(shape, point, distance) >= distance;
  }

  /** True if the leaf's row took a place. */
  private offer(shape: Shape, leaf: number, first: number, last: number): boolean {
    const { tree, neighbours, firstSlot } = this.task;
    const { distances, numbers, slots } = neighbours;
    const number = tree[leaf + Node.To];
    const slot = tree[leaf + Node.From];
    // A point that the tree has is measured there, which spares a fetch from far away in memory.
    const isPoint = boxSize(tree, leaf) === 0 && !this.task.right.numbers;
    const other = isPoint
      ? this.point.setBox(tree[leaf], tree[leaf + 1], tree[leaf], tree[leaf + 1])
      : this.right.shapeOf(slot);
    const distance = this.ruler.measure(shape, other, distances[last]);
    this.measured++;
    if (distance > distances[last]) return false;
    let at = last + 1;
    while (at > first && (distances[at - 1] > distance || (distances[at - 1] === distance && numbers[at - 1] > number)))
      at--;
    // A row with several boxes, or in several ranges, comes more than once.
    if (at > last || (at > first && numbers[at - 1] === number)) return false;
    for (let place = last; place > at; place--) {
      distances[place] = distances[place - 1];
      numbers[place] = numbers[place - 1];
      slots[place] = slots[place - 1];
    }
    distances[at] = distance;
    numbers[at] = number;
    slots[at] = firstSlot + slot;
    return true;
  }
}
