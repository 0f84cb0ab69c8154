import { boxesMeet, childCount, group, Node } from '../../geometry/box-tree.js';
import { TURN } from '../../geometry/crs/longitudes.js';
import { ground } from '../../geometry/ground.js';
import { plane } from '../../geometry/plane.js';
import type { Box } from '../../shared/job/box.js';

/** How near a box has to come to a region. */
export interface Nearness {
  distance: number;
  /** True if that is in metres on the ground. */
  isOnGround: boolean;
  /** True if longitudes that are whole turns apart are the same. */
  wraps: boolean;
}

const FAN_OUT = 8;

/** Longitudes lie within two turns of 0, so two of them are at most this many apart. */
const MOST_TURNS = 4;

/** A file may state its bounds as 32-bit floats that were rounded inwards. This share is two of their steps. */
const ROUNDING = 2 ** -22;

/** In degrees. It is far more than is lost when a longitude is moved by a turn. */
const TURN_SLACK = 1e-7;

/** Where the rows of one side are: a tree of boxes that cover them. */
export class Region {
  private readonly words: Float64Array;
  private readonly isEmpty: boolean;
  private readonly nearness: Nearness;
  private readonly grown = new Float64Array(4);
  private readonly turned = new Float64Array(4);

  /** Each of `covers` has four finite bounds a box. */
  constructor(covers: Float64Array[], nearness: Nearness) {
    const count = covers.reduce((sum, { length }) => sum + length / 4, 0);
    const words = new Float64Array((3 * count + 1) * Node.Words);
    let end: number = Node.Words;
    for (const cover of covers)
      for (let at = 0; at < cover.length; at += 4, end += Node.Words)
        for (let bound = 0; bound < 4; bound++) words[end + bound] = cover[at + bound];
    if (count > 0) group({ words, root: 0, end }, 0, Node.Words, count, FAN_OUT);
    this.words = words;
    this.isEmpty = count === 0;
    this.nearness = nearness;
  }

  /** False only if nothing in the box is near enough to anything in the region. */
  isNear(box: Box): boolean {
    if (this.isEmpty) return false;
    const { grown, turned } = this;
    const { distance, isOnGround, wraps } = this.nearness;
    grown.set(withRounding(box));
    if (wraps) plane.grow(grown, 0, TURN_SLACK);
    (isOnGround ? ground : plane).grow(grown, 0, distance);
    turned.set(grown);
    const most = wraps ? MOST_TURNS : 0;
    for (let turns = -most; turns <= most; turns++) {
      turned[0] = grown[0] + TURN * turns;
      turned[2] = grown[2] + TURN * turns;
      if (this.meets(0, turned)) return true;
    }
    return false;
  }

  private meets(node: number, box: Float64Array): boolean {
    const { words } = this;
    if (!boxesMeet(words, node, box, 0)) return false;
    const count = childCount(words, node);
    for (let i = 0; i < count; i++) if (this.meets(words[node + Node.Children] + i * Node.Words, box)) return true;
    return count === 0;
  }
}

/** A box that a file states, widened to hold what it may have been rounded from. */
export function withRounding(box: Box): Box {
  return box.map((bound, at) =>
    at < 2
      ? Math.max(bound - ROUNDING * Math.abs(bound), -Number.MAX_VALUE)
      : Math.min(bound + ROUNDING * Math.abs(bound), Number.MAX_VALUE),
  ) as Box;
}
