// Tells which rows a filter cannot let through, going by statistics and by `key=value` folders.
import { ColumnBuilder } from '../../formats/columns/column-builder.js';
import { Truth } from '../../formats/conditions/compare.js';
import { Run, spellsNumber } from '../../formats/conditions/evaluate.js';
import {
  type ColumnValue,
  type Comparison,
  type Condition,
  columnsIn,
  type Value,
} from '../../shared/expression/condition.js';
import type { FieldSummary, Layer, Split } from '../../shared/job/layer.js';
import { TEXT } from '../../shared/table/data-type.js';

/** What is known of some rows without reading them. */
interface Facts {
  pathCells: Split['pathCells'];
  summaryOf(column: ColumnValue): FieldSummary | undefined;
}

const OPPOSITES: Record<Comparison, Comparison> = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' };
const MIRRORED: Record<Comparison, Comparison> = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** Testing each constant of a longer list against each row group would cost more than it is likely to save. */
const MOST_ITEMS = 100;

/** False only if none of some rows of a split can pass. `fields` summarises them. */
export function mayPass(filter: Condition, { columns }: Layer, { pathCells }: Split, fields: FieldSummary[]): boolean {
  return mayBe(true, filter, {
    pathCells,
    summaryOf({ column, fields: inner }) {
      const wanted = [columns[column], ...inner].join('\0');
      return fields.find(({ path }) => path.join('\0') === wanted);
    },
  });
}

/** False only if the condition has that truth for none of the rows. */
function mayBe(truth: boolean, condition: Condition, facts: Facts): boolean {
  if ('parts' in condition) {
    const { kind, parts } = condition;
    if (kind === 'not') return mayBe(!truth, parts[0], facts);
    const may = (part: Condition): boolean => mayBe(truth, part, facts);
    return (kind === 'and') === truth ? parts.every(may) : parts.some(may);
  }
  const { from = Infinity } = facts.pathCells ?? {};
  if (columnsIn(condition).every(({ column }) => column >= from))
    return truthOf(condition, facts.pathCells) === (truth ? Truth.True : Truth.False);
  const [subject, ...others] = condition.values;
  if (condition.kind === 'compare') {
    const operator = truth ? condition.operator : OPPOSITES[condition.operator];
    return mayCompare(operator, subject, others[0], facts) && mayCompare(MIRRORED[operator], others[0], subject, facts);
  }
  const summary = subject.kind === 'column' ? facts.summaryOf(subject) : undefined;
  if (condition.kind === 'is-null') return !(truth ? summary?.hasNoNulls : summary?.hasOnlyNulls);
  if (condition.kind === 'like' || others.length > MOST_ITEMS) return !summary?.hasOnlyNulls;
  return truth
    ? others.some((item) => mayCompare('=', subject, item, facts))
    : others.every((item) => mayCompare('<>', subject, item, facts));
}

function mayCompare(operator: Comparison, subject: Value, other: Value, facts: Facts): boolean {
  if (subject.kind !== 'column') return true;
  const { bounds, hasOnlyNulls } = facts.summaryOf(subject) ?? {};
  if (hasOnlyNulls) return false;
  if (bounds?.reading !== subject.reading || columnsIn(other).length > 0) return true;
  const isText = bounds.reading === 'text';
  const holds = (bound: string, how: Comparison): boolean => {
    if (!isText)
      return (
        truthOf({ kind: 'compare', operator: how, values: [{ kind: 'number', text: bound }, other] }) === Truth.True
      );
    if (other.kind !== 'text') return false;
    const order = Buffer.compare(Buffer.from(bound), Buffer.from(other.text));
    return how.includes(order < 0 ? '<' : order > 0 ? '>' : '=');
  };
  if (operator === '=') return holds(bounds.min, '<=') && holds(bounds.max, '>=');
  if (operator === '<>') return holds(bounds.min, '<>') || holds(bounds.max, '<>');
  // Beside a number, text is ordered as a number, of which its bounds say nothing.
  if (isText && other.kind === 'text' && spellsNumber(other.text)) return true;
  return holds(operator.startsWith('<') ? bounds.min : bounds.max, operator);
}

/** Of a condition whose only columns come from a path. */
function truthOf(condition: Condition, pathCells?: Split['pathCells']): Truth {
  const run = new Run(1, ({ column }, room) => {
    const cell = new ColumnBuilder(TEXT, room);
    const value = pathCells?.values[column - pathCells.from] ?? null;
    if (value === null) cell.addNull();
    else cell.addText(value);
    return cell.finish();
  });
  return run.truths(condition)[0];
}
