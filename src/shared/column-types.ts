/** What a column holds, as far as its format tells. Dates and times are ISO 8601 text in their cells. */
export type ColumnType =
  | 'text'
  | 'boolean'
  /** Of 64 bits. */
  | 'integer'
  | 'double'
  /** A number with more digits than either of those may hold. */
  | 'decimal'
  | 'json'
  | 'date'
  | 'time'
  | 'timestamp'
  | 'binary'
  | 'geometry';

const NUMBERS: ColumnType[] = ['integer', 'double', 'decimal'];

/** The type that holds the values of both. A column of nothing but nulls has no type yet. */
export function widerType(a: ColumnType | undefined | null, b: ColumnType | undefined | null): ColumnType | undefined {
  if (!a || !b || a === b) return a ?? b ?? undefined;
  const [rankA, rankB] = [NUMBERS.indexOf(a), NUMBERS.indexOf(b)];
  return rankA >= 0 && rankB >= 0 ? NUMBERS[Math.max(rankA, rankB)] : 'text';
}
