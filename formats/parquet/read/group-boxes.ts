// Where the rows of a row group lie, going by the footer. Whatever is in doubt gives no box, and so is read.
import type { ColumnMetaData } from 'hyparquet';
import { isGeographic } from '../../../geometry/crs/codes.js';
import { nameCrs } from '../../../geometry/crs/names.js';
import { type Box, emptyBox, isSound } from '../../../shared/job/box.js';
import { isNumeric } from '../../../shared/table/data-type.js';
import type { GeoColumn } from '../../columnar/geo-columns.js';
import { leavesOf, type Node } from './fields.js';
import type { Footer } from './parquet-file.js';

/** Where a file's geometry comes from. */
export interface GeometrySource {
  /** One column of shapes, or two or four of coordinates. */
  nodes: Node[];
  geo?: GeoColumn;
  /** True if a rectangle whose west is greater than its east is taken to cross the antimeridian. */
  mayCross: boolean;
}

type ChunkOf = (node: Node | undefined) => ColumnMetaData | undefined;
type Range = [low: number, high: number];

export function geometrySourceOf(
  { nodes, geoColumns }: Footer,
  sources: string[],
  crs: string | undefined,
): GeometrySource {
  return {
    nodes: sources.map((name) => nodes.get(name) as Node),
    geo: geoColumns.find(({ name }) => name === sources[0]),
    mayCross: sources.length === 4 && crs !== undefined && isGeographic(nameCrs(crs)),
  };
}

export function boxOfGroup(footer: Footer, group: number, { nodes, geo, mayCross }: GeometrySource): Box | undefined {
  const { columns, num_rows: rows } = footer.metadata.row_groups[group];
  const chunkOf: ChunkOf = (node) => columns[node?.leaf?.chunk ?? -1]?.meta_data;
  if (nodes.every((node) => chunkOf(node)?.statistics?.null_count === rows)) return emptyBox();
  if (nodes.length > 1) return boxOfColumns(nodes, chunkOf, mayCross);

  const [shapes] = nodes;
  const { bbox, geospatial_types: types = [] } = chunkOf(shapes)?.geospatial_statistics ?? {};
  const vertices = ['x', 'y'].map((axis) => leavesOf(shapes).find(({ name }) => name === axis));
  const covering = geo?.coveringPaths?.map((path) => nodeAt(footer, path));
  // A row with a shape and no box could be anywhere.
  const nulls = chunkOf(shapes)?.statistics?.null_count ?? 0n;
  const isCovered = covering?.every((node) => (chunkOf(node)?.statistics?.null_count ?? 0n) <= nulls);
  let box: Box | undefined;
  if (bbox) box = checked([bbox.xmin, bbox.ymin, bbox.xmax, bbox.ymax]);
  else if (!shapes.leaf && vertices[0]) return boxOfColumns(vertices, chunkOf, false);
  else if (covering) box = isCovered ? boxOfColumns(covering, chunkOf, false) : undefined;
  else box = geo?.bbox && checked(geo.bbox);
  const hasOnlyPoints = types.length > 0 ? types.every((type) => type % 1000 === 1) : geo?.hasOnlyPoints;
  return box && geo?.edges ? withStraightEdges(box, hasOnlyPoints === true) : box;
}

function nodeAt({ nodes }: Footer, [first, ...inner]: string[]): Node | undefined {
  return inner.reduce(
    (node: Node | undefined, name) => node?.children.find((child) => child.name === name),
    nodes.get(first),
  );
}

/** Of x and y, or of the four bounds of rectangles. */
function boxOfColumns(nodes: (Node | undefined)[], chunkOf: ChunkOf, mayCrossAnywhere: boolean): Box | undefined {
  const ranges = nodes.map((node) => node && rangeOf(node, chunkOf(node)));
  if (!ranges.every((range) => range !== undefined)) return undefined;
  const [west, south, east = west, north = south] = ranges;
  if (south[0] > north[0] || south[1] > north[1]) return undefined;
  const box: Box = [west[0], south[0], east[1], north[1]];
  if (nodes.length === 2) return box;
  // These bounds do not hold a row that crosses the antimeridian, and whose west is therefore greater than its east.
  const widest = west[1] - east[0];
  const around: Box = [Math.min(-180, west[0], east[0]), box[1], Math.max(180, west[1], east[1]), box[3]];
  const isReversed = west[0] > east[0] || west[1] > east[1];
  if (isReversed) return mayCrossAnywhere ? around : undefined;
  return mayBeDegrees(around) && (mayCrossAnywhere ? widest > 0 : widest >= 180) ? around : box;
}

function rangeOf({ type, leaf }: Node, chunk: ColumnMetaData | undefined): Range | undefined {
  const { min_value: min, max_value: max } = chunk?.statistics ?? {};
  if (!isNumeric(type) || (type.kind === 'decimal' && leaf?.element.converted_type !== 'DECIMAL')) return undefined;
  const [low, high] = [min, max].map((bound) =>
    typeof bound === 'number' || typeof bound === 'bigint' ? Number(bound) : NaN,
  );
  return isSound(low, 0, high, 0) ? [low, high] : undefined;
}

function mayBeDegrees([xmin, ymin, xmax, ymax]: Box): boolean {
  return Math.max(-xmin, xmax) <= 360 && Math.max(-ymin, ymax) <= 90;
}

/** Only a box in degrees can cross the antimeridian. */
function checked(box: Box): Box | undefined {
  const [west, south, east, north] = box;
  if (!box.every(Number.isFinite) || south > north) return undefined;
  return west <= east || (west <= 180 && east >= -180 && mayBeDegrees(box)) ? box : undefined;
}

/**
 * On a sphere, an edge may cross the antimeridian or a pole, and a vertex on those has more than one longitude.
 * The join takes edges as straight and longitudes as written, so such shapes may be at any longitude.
 */
function withStraightEdges(box: Box, hasOnlyPoints: boolean): Box {
  const [west, south, east, north] = box;
  const isAtSeam = west > east || west <= -180 || east >= 180;
  const isAtPole = south <= -90 || north >= 90;
  return isAtPole || (isAtSeam && !hasOnlyPoints) ? [Math.min(-180, west), south, Math.max(180, east), north] : box;
}
