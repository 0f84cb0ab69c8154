// Takes the rows that need not be read out of a layer, and notes how many lay between those that stay.
import { type Layer, NOTHING_UNREAD, type RowsSummary, type Split } from '../../shared/job/layer.js';

/** Each piece of a split is a task, so beyond this many the shortest gaps cost less to read than to skip. */
const MOST_PIECES = 64;

/** `isWanted` is asked of each summary, and with none of a split that has none. A layer may go through here again. */
export function skipSplits(layer: Layer, isWanted: (split: Split, summary?: RowsSummary) => boolean): Layer {
  const splits: Split[] = [];
  let rowsBefore = 0;
  let skippedRows = 0;
  let skippedShare = 0;
  for (const split of layer.splits) {
    rowsBefore += split.rowsBefore ?? 0;
    if (!split.summaries) {
      if (isWanted(split)) {
        splits.push({ ...split, rowsBefore });
        rowsBefore = 0;
      } else {
        skippedShare += 1 / layer.splits.length;
      }
      continue;
    }
    let next = split.start;
    for (const summaries of piecesOf(split.summaries, (summary) => isWanted(split, summary))) {
      const [{ start }, { end }] = [summaries[0], summaries[summaries.length - 1]];
      const firstPlace = (split.firstPlace ?? 0) + start - split.start;
      splits.push({ ...split, start, end, firstPlace, summaries, rowsBefore: rowsBefore + start - next });
      skippedRows += start - next;
      rowsBefore = 0;
      next = end;
    }
    rowsBefore += split.end - next;
    skippedRows += split.end - next;
  }
  const share = Math.max(0, 1 - skippedShare - skippedRows / (layer.estimatedRows || 1));
  const { rows, files, share: earlier } = layer.unread ?? NOTHING_UNREAD;
  return {
    ...layer,
    splits,
    estimatedRows: Math.round(share * layer.estimatedRows),
    geometry: { ...layer.geometry, bytes: share * layer.geometry.bytes },
    unread: {
      rows: rows + skippedRows,
      files: files + filesIn(layer.splits) - filesIn(splits),
      share: Number((1 - (1 - earlier) * share).toFixed(9)),
    },
  };
}

/** The runs of summaries to read. */
function piecesOf(summaries: RowsSummary[], isWanted: (summary: RowsSummary) => boolean): RowsSummary[][] {
  const wanted = [...summaries.keys()].filter((i) => isWanted(summaries[i]));
  if (wanted.length === 0) return [];
  const gaps = wanted
    .slice(1)
    .map((to, i) => ({ from: wanted[i] + 1, to, rows: summaries[to].start - summaries[wanted[i]].end }))
    .filter(({ rows }) => rows > 0)
    .sort((a, b) => b.rows - a.rows)
    .slice(0, MOST_PIECES - 1)
    .sort((a, b) => a.from - b.from);
  const ends = [...gaps.map(({ from }) => from), wanted[wanted.length - 1] + 1];
  return ends.map((end, i) => summaries.slice(gaps[i - 1]?.to ?? wanted[0], end));
}

function filesIn(splits: Split[]): number {
  return new Set(splits.map(({ file }) => file)).size;
}
