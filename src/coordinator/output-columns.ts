import { quote, UsageError } from '../shared/errors.js';
import { listColumns } from '../shared/formats/geometry-columns.js';
import type { Side } from '../shared/job.js';
import type { CellSource } from '../shared/tasks.js';

/** The columns of joined rows, and where their cells come from. */
export interface OutputColumns {
  names: string[];
  /** The input columns that each side's scan must keep. */
  keep: Record<Side, number[]>;
  cells: CellSource[];
}

interface Column {
  name: string;
  side: Side;
  index: number;
}

/** The left's columns, then the right's. Without `right`, the left is joined with itself. */
export function chooseOutputColumns(left: string[], right: string[] | undefined, select?: string[]): OutputColumns {
  const all = nameColumns(left, right ?? left);
  const chosen = select?.map((name) => findColumn(all, name)) ?? all;
  const keptOf = (side: Side): number[] => {
    const indexes = chosen.filter((column) => !right || column.side === side).map(({ index }) => index);
    return [...new Set(indexes)].sort((a, b) => a - b);
  };
  const keep = { left: keptOf('left'), right: keptOf('right') };
  return {
    names: chosen.map(({ name }) => name),
    keep,
    cells: chosen.map(({ side, index }) => ({ side, cell: keep[side].indexOf(index) })),
  };
}

function nameColumns(left: string[], right: string[]): Column[] {
  const original = new Set([...left, ...right]);
  const given = new Set<string>();
  const nameSide = (side: Side, own: string[], other: Set<string>): Column[] =>
    own.map((ownName, index) => {
      const wanted = other.has(ownName) ? `${ownName}_${side}` : ownName;
      // A name that we make up gives way to one that an input has.
      let name = wanted;
      for (let n = 2; given.has(name) || (name !== ownName && original.has(name)); n++) name = `${wanted}_${n}`;
      given.add(name);
      return { name, side, index };
    });
  return [...nameSide('left', left, new Set(right)), ...nameSide('right', right, new Set(left))];
}

function findColumn(all: Column[], name: string): Column {
  const column = all.find((column) => column.name === name);
  if (column) return column;
  const names = all.map((column) => column.name);
  const hint = names.includes(`${name}_left`)
    ? `Both sides have it: choose ${quote(`${name}_left`)} or ${quote(`${name}_right`)}.`
    : `The joined rows have ${listColumns(names)}.`;
  throw new UsageError(`--select: there is no column ${quote(name)}. ${hint}`);
}
