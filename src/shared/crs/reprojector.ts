import { areaOf, Draft, GeometryType, isPath } from '../geometry/draft.js';
import { isGeographic, type Point, type Transform, transformOf } from './transform.js';

export interface Reprojection {
  from: string;
  to: string;
  /** For distances on the ground: adds vertices, so that edges stay where they were in their own coordinates. */
  followsEdges?: boolean;
}

/** An edge of fewer degrees bends by less than the tolerance, which is about a centimetre. */
const SHORT_DEGREES = 0.002;
const TOLERANCE_DEGREES = 1e-7;
const MAX_HALVINGS = 14;

/** An edge or a ring that comes out larger than this, in a map's units, may have been torn or turned. */
const SUSPECT_LENGTH = 3e6;

/** An edge of more degrees would come out far from its course on a map, so it gets a vertex for each. */
const LONG_DEGREES = 5;

export class Reprojector {
  /** True if a part of the last geometry had no place in the other CRS, and was left out. */
  hasLostPart = false;
  private readonly transform: Transform;
  private readonly followsEdges: boolean;
  private readonly isOntoMap: boolean;
  private readonly result = new Draft();
  private source = this.result;
  private element = 0;
  private vertex = 0;

  constructor({ from, to, followsEdges = false }: Reprojection) {
    this.transform = transformOf(from, to);
    this.followsEdges = followsEdges;
    this.isOntoMap = isGeographic(from) && !isGeographic(to);
  }

  /** What it returns is valid until the next call. */
  apply(source: Draft): Draft {
    this.source = source;
    this.element = this.vertex = 0;
    this.hasLostPart = false;
    Object.assign(this.result.clear(), { hasZ: source.hasZ, hasM: source.hasM });
    this.copyElement(undefined);
    return this.result;
  }

  /** Returns false if it is lost, which leaves it empty. A hole is `near` its shell's longitude. */
  private copyElement(near: number | undefined): boolean {
    const { result, source } = this;
    const type = source.outline[this.element++];
    const members = source.outline[this.element++];
    const element = result.begin(type);
    const first = result.vertices;
    let isWhole = true;
    if (isPath(type)) {
      isWhole = this.copyPath(4 * this.vertex, 4 * (this.vertex + members), near);
      if (isWhole && type === GeometryType.Ring && this.isOntoMap) isWhole = !this.isInsideOut(members, first);
      this.vertex += members;
    } else {
      for (let member = 0; member < members; member++) {
        const shell = type === GeometryType.Polygon && member > 0 ? result.ordinates[4 * first] : undefined;
        if (!this.copyElement(shell) && type === GeometryType.Polygon) isWhole = false;
      }
    }
    if (!isWhole) {
      this.hasLostPart = true;
      result.vertices = first;
      result.outlineLength = element + 2;
    }
    result.end(element, !isWhole ? 0 : isPath(type) ? result.vertices - first : members);
    return isWhole;
  }

  private copyPath(from: number, to: number, near: number | undefined): boolean {
    const { ordinates } = this.source;
    let last: Point | undefined;
    for (let at = from; at < to; at += 4) {
      const point = this.transform(ordinates[at], ordinates[at + 1]);
      if (!point) return false;
      if (!this.followsEdges) {
        if (last && !this.bridge(at, last, point)) return false;
      } else if (last) {
        this.follow(at, 0, last, 1, point, 0);
      } else if (near !== undefined) {
        turnTowards(point, near);
      }
      this.result.vertex(point.x, point.y, ordinates[at + 2], ordinates[at + 3]);
      last = point;
    }
    return true;
  }

  /** Adds the vertices that a long edge needs. False if it is torn, or leaves the map. */
  private bridge(at: number, start: Point, end: Point): boolean {
    const { ordinates } = this.source;
    const degrees = Math.max(
      Math.abs(ordinates[at] - ordinates[at - 4]),
      Math.abs(ordinates[at + 1] - ordinates[at - 3]),
    );
    const steps = this.isOntoMap && degrees > LONG_DEGREES ? Math.min(360, Math.ceil(degrees)) : 1;
    for (let step = 1, a = start; step <= steps; step++) {
      const b = step === steps ? end : this.along(at, step / steps);
      if (!b || this.isTorn(at, (step - 1) / steps, a, step / steps, b)) return false;
      if (step < steps) this.result.vertex(b.x, b.y);
      a = b;
    }
    return true;
  }

  /** On a round map, a ring about the far side of the Earth comes out the other way round, and about everything else. */
  private isInsideOut(count: number, first: number): boolean {
    const { source, result, vertex } = this;
    const area = areaOf(result.ordinates, first, result.vertices - first);
    if (!(Math.abs(area) > SUSPECT_LENGTH ** 2)) return false;
    const [x, y] = [source.ordinates[4 * vertex], 0.99 * source.ordinates[4 * vertex + 1]];
    const [here, east, north] = [
      this.transform(x, y),
      this.transform(x - Math.sign(x || 1) * 1e-4, y),
      this.transform(x, y + 1e-4),
    ];
    if (!here || !east || !north) return false;
    const handedness =
      -Math.sign(x || 1) * ((east.x - here.x) * (north.y - here.y) - (east.y - here.y) * (north.x - here.x));
    return handedness * area * areaOf(source.ordinates, vertex, count) < 0;
  }

  /** The place a share of the way along the edge that ends at `at`. */
  private along(at: number, share: number): Point | undefined {
    const [x0, y0, , , x1, y1] = this.source.ordinates.subarray(at - 4, at + 2);
    return this.transform(x0 + share * (x1 - x0), y0 + share * (y1 - y0));
  }

  /** Adds the vertices between `a` and `b`, and keeps longitudes from jumping at the antimeridian. */
  private follow(at: number, from: number, a: Point, to: number, b: Point, depth: number): void {
    const isShort = Math.abs(b.x - a.x) + Math.abs(b.y - a.y) < SHORT_DEGREES;
    const middle = isShort || depth === MAX_HALVINGS ? undefined : this.along(at, (from + to) / 2);
    turnTowards(b, middle ? turnTowards(middle, a.x) : a.x);
    if (!middle) return;
    const [dx, dy] = [b.x - a.x, b.y - a.y];
    if (
      Math.abs((middle.x - a.x) * dy - (middle.y - a.y) * dx) <= TOLERANCE_DEGREES * Math.hypot(dx, dy) &&
      Math.abs(dx) + Math.abs(dy) < 0.1
    )
      return;
    this.follow(at, from, a, (from + to) / 2, middle, depth + 1);
    this.result.vertex(middle.x, middle.y);
    this.follow(at, (from + to) / 2, middle, to, b, depth + 1);
  }

  /** A map is cut open on the far side of the Earth. An edge across that cut would run through all of the map. */
  private isTorn(at: number, first: number, start: Point, last: number, end: Point): boolean {
    if (Math.abs(end.x - start.x) + Math.abs(end.y - start.y) < SUSPECT_LENGTH) return false;
    const length = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);
    let [from, a, to, b] = [first, start, last, end];
    for (let halvings = 0; halvings < 40; halvings++) {
      if (length(a, b) < SUSPECT_LENGTH / 4) return false;
      const middle = this.along(at, (from + to) / 2);
      if (!middle) return true;
      if (length(a, middle) > length(middle, b)) [to, b] = [(from + to) / 2, middle];
      else [from, a] = [(from + to) / 2, middle];
    }
    return true;
  }
}

/** Gives a point the longitude, of all that mean the same, that is nearest to `x`. */
function turnTowards(point: Point, x: number): number {
  point.x += 360 * Math.round((x - point.x) / 360);
  return point.x;
}
