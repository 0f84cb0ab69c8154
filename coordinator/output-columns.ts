import { listColumns, spellingsAmong } from '../formats/geometry-columns.js';
import { quote, UsageError } from '../shared/errors.js';
import { isMeasure, MEASURES, type Measure } from '../shared/job/choices.js';
import type { Layer } from '../shared/job/layer.js';
import { type CellSource, type Grouping, hasPairs } from '../shared/job/refinement.js';
import type { Side } from '../shared/job/side.js';
import type { JobSpec } from '../shared/job/spec.js';
import { type DataType, DOUBLE, GEOMETRY, INT64 } from '../shared/table/data-type.js';
import { aggregateType, chooseGroupShape, weightOf } from './group-choices.js';

/** The columns of the result, and where their cells come from. */
export interface OutputColumns {
  names: string[];
  types: DataType[];
  /** The input columns that each side's scan must keep, and whether it keeps its geometry after them. */
  keep: Record<Side, number[]>;
  keepsGeometry: Record<Side, boolean>;
  /** The place of the geometry among the result's columns, or -1, and whose it is. */
  geometryColumn: number;
  geometrySide: Side;
  cells: CellSource[];
  grouping?: Grouping;
  warning?: string;
}

interface Named {
  name: string;
  type: DataType;
  /** True for the shapes of a side. */
  isGeometry?: boolean;
  side?: CellSource['side'];
}

interface JoinedColumn extends Named {
  side: CellSource['side'];
  /** Its place in its input. The geometry that is no column comes after all that are. */
  index: number;
}

/** Nothing if the result has no cells. Without a second layer, the first is joined with itself. */
export function chooseOutputColumns(spec: JobSpec, layers: Layer[]): OutputColumns | undefined {
  const { output, select, groupBy, add = [], distanceColumn } = spec;
  const hasRows = (spec.planFor ?? output) === 'rows' || groupBy || (output === 'plan' && select);
  if (!hasRows && !distanceColumn && add.length === 0) return undefined;
  const all = hasRows ? joinedColumns(spec, layers) : [];
  const addMeasure = (measure: Measure, name: string, flag: string, advice: string): void => {
    if (all.some((column) => column.name === name) || (!hasRows && (name === 'left' || name === 'right')))
      throw new UsageError(`${flag}: there is a column ${quote(name)} already. ${advice}`);
    all.push(measureColumn(measure, name));
  };
  for (const measure of add) addMeasure(measure, measure, '--add', 'Rename it in the input.');
  if (distanceColumn) addMeasure('distance', distanceColumn, '--distance-column', 'Choose another name.');
  /** The columns that an option can name. A measure need not be added for that, but a column of its name hides it. */
  const known = hasPairs(spec.how ?? 'inner') ? [...all, ...MEASURES.map((name) => measureColumn(name))] : all;
  const find = (name: string, option: string): JoinedColumn =>
    known.find((column) => column.name === name) ?? findColumn(all, name, option);
  if (!groupBy) {
    const chosen = select?.map((name) => find(name, '--select')) ?? all;
    if ((spec.withGeometry || spec.outputGeometry) && !chosen.some(({ isGeometry }) => isGeometry))
      chosen.push(...all.filter(({ isGeometry }) => isGeometry));
    return { ...namesAndTypes(distinct(chosen)), ...locateCells(chosen, layers) };
  }
  return columnsOfGroups(spec, layers, find);
}

function columnsOfGroups(
  spec: JobSpec,
  layers: Layer[],
  find: (name: string, option: string) => JoinedColumn,
): OutputColumns {
  const { select, groupBy = [], agg = [], how = 'inner' } = spec;
  const keys = groupBy.map((name) => find(name, '--group-by'));
  const values = agg.map(({ column }) => find(column, '--agg'));
  const cells = [...keys, ...values];
  const aggregates = agg.map((aggregate, i) => {
    const { side, type } = values[i];
    const weight = weightOf(aggregate, side, how);
    return {
      ...aggregate,
      side,
      type: aggregateType(aggregate.kind, type),
      decimal: layers[side === 'left' ? 0 : layers.length - 1].decimal,
      weight: weight && cells.push(measureColumn(weight)) - 1,
    };
  });
  const { shape, warning } = keys.some(({ isGeometry }) => isGeometry) ? {} : chooseGroupShape(spec, keys);
  const shapes = shape ? [geometryOf(shape.side, layers)] : [];
  const ofGroups = distinct<Named>([
    ...keys,
    { name: 'count', type: INT64 },
    ...aggregates.map(({ kind, type }, i) => ({ name: `${kind.replace('-', '_')}_${values[i].name}`, type })),
    ...shapes,
  ]);
  const chosen = select?.map((name) => findColumn(ofGroups, name, '--select')) ?? ofGroups;
  if ((shape || spec.outputGeometry) && !chosen.some(({ isGeometry }) => isGeometry))
    chosen.push(...ofGroups.filter(({ isGeometry }) => isGeometry));
  const grouping = {
    keys: keys.length,
    aggregates,
    shape,
    select: chosen.map((column) => ofGroups.indexOf(column)),
    countsLoneRows: !hasPairs(how),
  };
  return { ...namesAndTypes(chosen), ...locateCells([...cells, ...shapes], layers), grouping, warning };
}

function geometryOf(side: Side, layers: Layer[]): JoinedColumn {
  const index = layers[side === 'left' ? 0 : layers.length - 1].columns.length;
  return { name: 'geometry', type: GEOMETRY, side, index, isGeometry: true };
}

function measureColumn(measure: Measure, name: string = measure): JoinedColumn {
  return { name, type: DOUBLE, side: measure, index: 0 };
}

function namesAndTypes(columns: Named[]): Pick<OutputColumns, 'names' | 'types' | 'geometryColumn' | 'geometrySide'> {
  return {
    geometryColumn: columns.findIndex(({ isGeometry }) => isGeometry),
    geometrySide: columns.find(({ isGeometry }) => isGeometry)?.side === 'right' ? 'right' : 'left',
    names: columns.map(({ name }) => name),
    types: columns.map(({ type }) => type),
  };
}

/** The left's columns and the geometry, then the right's columns. */
export function joinedColumns(
  { how = 'inner', withGeometry, outputGeometry }: JobSpec,
  [left, right = left]: Layer[],
): JoinedColumn[] {
  const columnsOf = (side: Side, { columns, types }: Layer): JoinedColumn[] =>
    columns.map((name, index) => ({ name, type: types[index], side, index }));
  const own = columnsOf('left', left);
  const others = hasPairs(how) ? columnsOf('right', right) : [];
  if (outputGeometry !== 'none' && (outputGeometry || !left.geometry.isColumn || withGeometry))
    own.push(geometryOf(outputGeometry ?? 'left', [left, right]));
  const [ownNames, otherNames] = [own, others].map(
    (columns) => new Set(columns.flatMap(({ name, isGeometry }) => (isGeometry ? [] : name))),
  );
  const suffixed = [...own, ...others].map((column) => {
    const isShared = !column.isGeometry && ownNames.has(column.name) && otherNames.has(column.name);
    return {
      ...column,
      name: isShared ? `${column.name}_${column.side}` : column.name,
      isMadeUp: isShared || column.isGeometry,
    };
  });
  return distinct(suffixed);
}

/** Numbers the names that are taken. A name that we make up gives way to one that an input has. */
function distinct<T extends Named & { isMadeUp?: boolean }>(columns: T[]): T[] {
  const original = new Set(columns.filter(({ isMadeUp }) => !isMadeUp).map(({ name }) => name));
  const given = new Set<string>();
  return columns.map((column) => {
    let { name } = column;
    for (let n = 2; given.has(name) || ((column.isMadeUp || n > 2) && original.has(name)); n++)
      name = `${column.name}_${n}`;
    given.add(name);
    return { ...column, name };
  });
}

function locateCells(
  columns: JoinedColumn[],
  layers: Layer[],
): Pick<OutputColumns, 'keep' | 'keepsGeometry' | 'cells'> {
  const keptOf = (side: Side): number[] => {
    const own = columns.filter((column) => column.side === side || (layers.length === 1 && !isMeasure(column.side)));
    return [...new Set(own.filter((column) => !column.isGeometry).map(({ index }) => index))].sort((a, b) => a - b);
  };
  const keepsGeometry = (side: Side): boolean =>
    columns.some((column) => column.isGeometry && (column.side === side || layers.length === 1));
  const keep = { left: keptOf('left'), right: keptOf('right') };
  const cellOf = (column: JoinedColumn): number => {
    if (isMeasure(column.side)) return 0;
    return column.isGeometry ? keep[column.side].length : keep[column.side].indexOf(column.index);
  };
  return {
    keep,
    keepsGeometry: { left: keepsGeometry('left'), right: keepsGeometry('right') },
    cells: columns.map((column) => ({ side: column.side, cell: cellOf(column), type: column.type })),
  };
}

function findColumn<T extends Named>(all: T[], name: string, option: string): T {
  const names = all.map((column) => column.name);
  const alike = spellingsAmong(names, name);
  if (alike.length === 1) return all[names.indexOf(alike[0])];
  if (alike.length > 1)
    throw new UsageError(`${option}: ${quote(name)} could be any of ${listColumns(alike)}. Choose one.`);
  const hint =
    spellingsAmong(names, `${name}_left`).length > 0
      ? `Both sides have it: choose ${quote(`${name}_left`)} or ${quote(`${name}_right`)}.`
      : `The result's rows have ${listColumns(names)}.`;
  throw new UsageError(`${option}: there is no column ${quote(name)}. ${hint}`);
}
