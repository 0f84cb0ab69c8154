// Cuts Arrow data into ranges of rows. Small batches go together, and a large one is cut unless it is compressed.

import { Malformed } from '../../../geometry/draft.js';
import { damaged, MessageKind } from '../../../shared/table/arrow/message.js';
import { NO_ROW } from '../../../shared/table/batch.js';
import { SPLIT_BYTES } from '../../byte-window.js';
import { mostExpanded } from '../../limits.js';
import { batchTableOf } from './batch.js';
import type { Message } from './messages.js';

export interface Stretch {
  start: number;
  end: number;
  /** The position of each of its record batches in the file, and the rows `from..to` of it. */
  batches: [at: number, from: number, to: number][];
  /** The positions of the dictionaries that hold for those, each before what is added to it. */
  dictionaries: number[];
}

const SPLIT_ROWS = 1 << 17;
/** A split names its batches, and travels in a message. */
const SPLIT_BATCHES = 1 << 10;

/** `expansion` is about what a byte of a batch becomes when it is read. */
export function stretchesOf(messages: Message[], expansion: number): Stretch[] {
  const stretches: Stretch[] = [];
  let dictionaries: Message[] = [];
  let [row, filled] = [0, Infinity];
  for (const message of messages) {
    const { kind, header, at, bodyBytes } = message;
    const table = batchTableOf(message);
    if (kind === MessageKind.DictionaryBatch) {
      const isKept = (earlier: Message): boolean =>
        header.int(2, 1) !== 0 || earlier.header.int(0, 8) !== header.int(0, 8);
      dictionaries = [...dictionaries.filter(isKept), message];
      filled = Infinity;
      continue;
    }
    const rows = table.int(0, 8);
    if (rows < 0 || rows > mostExpanded(bodyBytes) / 4) damaged();
    if (row + rows >= NO_ROW) throw new Malformed(`it has more than ${NO_ROW - 1} rows`);
    const size = Math.max(rows / SPLIT_ROWS, (expansion * bodyBytes) / SPLIT_BYTES, 1 / SPLIT_BATCHES);
    const step = table.table(3) ? rows : Math.ceil(rows / Math.max(1, Math.round(size)));
    for (let from = 0; from < rows; from += step) {
      const to = Math.min(rows, from + step);
      const share = (size * (to - from)) / rows;
      if (filled + share > 1) {
        stretches.push({ start: row, end: row, batches: [], dictionaries: dictionaries.map(({ at }) => at) });
        filled = 0;
      }
      const stretch = stretches[stretches.length - 1];
      stretch.batches.push([at, from, to]);
      stretch.end = row += to - from;
      filled += share;
    }
  }
  return stretches;
}
