// The conditions of a job: a filter for each input, and what a pair of rows has to meet.

import { type Condition, columnsIn, type PairConditions, termsOf } from '../../shared/expression/condition.js';
import { parseExpressions, type Syntax } from '../../shared/expression/parse.js';
import { isMeasure, MEASURES } from '../../shared/job/choices.js';
import type { Layer } from '../../shared/job/layer.js';
import { hasPairs } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import type { JobSpec } from '../../shared/job/spec.js';
import { DOUBLE } from '../../shared/table/data-type.js';
import type { OpenedInput } from '../dispatch/scanner.js';
import { joinedColumns, type OutputColumns } from '../output-columns.js';
import { skipSplits } from '../skipping/skip-splits.js';
import { bindCondition, comparison, operandOf } from './bind.js';
import { mayPass } from './may-pass.js';
import type { KnownColumn, Scope } from './names.js';

/** Gives an input its filter, and takes from it the splits that cannot pass. */
export function addFilter(spec: JobSpec, input: OpenedInput): void {
  const { side, layer } = input;
  const text = spec[`${side}Where`];
  if (text === undefined) return;
  const scope = { text, flag: `--${side}-where`, columns: columnsOf(layer, side) };
  const condition = bindCondition(parseExpressions(scope)[0], scope);
  const columns = [...new Set(columnsIn(condition).map(({ column }) => column))];
  input.options.filter = { condition, columns, types: columns.map((column) => layer.types[column]) };
  if (spec.readAll) return;
  // A split whose rows are not known beforehand has to be read, if the rows after it need their numbers.
  const needsNumbers = (spec.planFor ?? spec.output) !== 'count' && !spec.groupBy;
  input.layer = skipSplits(
    layer,
    (split, summary) => (!summary && needsNumbers) || mayPass(condition, layer, split, summary?.fields ?? []),
  );
}

/** The columns that `--on` names join those that `output` keeps, whose cells then get new places. */
export function choosePairConditions(
  spec: JobSpec,
  layers: Layer[],
  output: OutputColumns | undefined,
): PairConditions | undefined {
  if (spec.on === undefined) return undefined;
  const scope = { text: spec.on, flag: '--on', columns: columnsOfPairs(spec, layers) };
  const items = parseExpressions(scope, true);
  const equalities = items.map((item) => equalityOf(item, layers, scope));
  const terms = items.flatMap((item, i) => termsOf(equalities[i] ?? bindCondition(item, scope)));
  const namesMeasure = (term: Condition): boolean => columnsIn(term).some(({ side }) => isMeasure(side));
  const all = (parts: Condition[]): Condition | undefined => (parts.length > 0 ? { kind: 'and', parts } : undefined);
  const keptOf = (side: Side): number[] => {
    const named = terms.flatMap(columnsIn).filter((own) => own.side === side || (!spec.right && !isMeasure(own.side)));
    return [...new Set([...(output?.keep[side] ?? []), ...named.map(({ column }) => column)])].sort((a, b) => a - b);
  };
  const keep = { left: keptOf('left'), right: keptOf('right') };
  if (output) widen(output, keep);
  return {
    ofCells: all(terms.filter((term) => !namesMeasure(term))),
    ofMeasures: all(terms.filter(namesMeasure)),
    keep,
    isSymmetric: equalities.every(Boolean),
  };
}

function columnsOf({ columns, types, decimal }: Layer, side: Side): KnownColumn[] {
  return columns.map((name, column) => ({ name, type: types[column], side, column, decimal }));
}

/** They have the names of an inner join. Where a name comes twice, the first counts. */
function columnsOfPairs(spec: JobSpec, layers: Layer[]): KnownColumn[] {
  const [left, right = left] = layers;
  const joined = joinedColumns({ ...spec, how: 'inner', outputGeometry: 'none' }, layers).map(
    ({ name, type, side, index }) => ({
      name,
      type,
      side,
      column: index,
      decimal: (side === 'left' ? left : right).decimal,
    }),
  );
  const measures = MEASURES.map((name) => ({ name: name as string, type: DOUBLE, side: name, column: 0 }));
  const renamed = measures.flatMap((own) =>
    own.side === 'distance' && spec.distanceColumn ? { ...own, name: spec.distanceColumn } : [],
  );
  // The result of a semi or an anti join has the left's columns under their own names.
  const plain = hasPairs(spec.how ?? 'inner') ? [] : columnsOf(left, 'left');
  return [...joined, ...plain, ...renamed, ...measures];
}

/** A bare name that both sides have. */
function equalityOf(item: Syntax, [left, right = left]: Layer[], scope: Scope): Condition | undefined {
  if (item.kind !== 'name') return undefined;
  const sides = [columnsOf(left, 'left'), columnsOf(right, 'right')];
  const isNamed = ({ name }: KnownColumn): boolean =>
    name.toLowerCase() === item.path[0].toLowerCase() || name === item.path.join('.');
  if (!sides.every((columns) => columns.some(isNamed))) return undefined;
  const [a, b] = sides.map((columns) => operandOf(item, { ...scope, columns }));
  return comparison('=', a, b, scope);
}

function widen(output: OutputColumns, keep: Record<Side, number[]>): void {
  output.cells = output.cells.map((source) => {
    const { side, cell } = source;
    if (isMeasure(side)) return source;
    const isGeometry = cell === output.keep[side].length;
    return { ...source, cell: isGeometry ? keep[side].length : keep[side].indexOf(output.keep[side][cell]) };
  });
  output.keep = keep;
}
