// Finds the messages of an Arrow IPC stream, which follow each other, or of a file, whose footer lists them.

import { Malformed } from '../../../geometry/draft.js';
import {
  damaged,
  decodeTables,
  MessageKind,
  rootTable,
  spanOfTables,
  type Table,
} from '../../../shared/table/arrow/message.js';
import { MAX_ROW_BYTES } from '../../limits.js';
import type { InputFile } from '../../sources/input-file.js';
import type { ByteRange } from '../../sources/remote-bytes.js';

export const FILE_MAGIC = 'ARROW1';

export interface Message {
  kind: MessageKind;
  header: Table;
  /** Positions in the file. */
  at: number;
  bodyAt: number;
  bodyBytes: number;
}

/** The footer's length and the magic word. */
const TAIL_BYTES = 4 + FILE_MAGIC.length;
/** Enough for the tables of most messages, so that they take one read. */
const FIRST_READ_BYTES = 1024;

export function schemaTableOf(file: InputFile): Table {
  return footerOf(file)?.table(1) ?? firstMessageOf(file).header;
}

/** The dictionaries and record batches, each after those that it depends on. */
export function* messagesOf(file: InputFile): Generator<Message> {
  const footer = footerOf(file);
  if (footer) {
    const positions = [...footer.structs(2, 3), ...footer.structs(3, 3)].map(([at]) => at);
    file.expect(headsAt(positions));
    for (const at of positions) yield messageAt(file, at) ?? damaged();
    return;
  }
  let last = firstMessageOf(file);
  // A stream need not have its closing mark.
  for (let at = endOf(last); at < file.size; at = endOf(last)) {
    const message = messageAt(file, at);
    if (!message && file.read(at + 8, 64).some((byte) => byte !== 0))
      throw new Malformed('it has more after the end of its Arrow stream. Give each stream a file of its own');
    if (!message) return;
    yield message;
    last = message;
  }
}

/** The bytes that tell what these messages are. */
export function headsAt(positions: number[]): ByteRange[] {
  return positions.map((at) => ({ start: at, end: at + FIRST_READ_BYTES }));
}

/** Nothing at the mark that closes a stream. */
export function messageAt(file: InputFile, at: number): Message | undefined {
  if (at < 0 || at >= file.size) damaged();
  const first = file.read(at, FIRST_READ_BYTES);
  const { start, end } = spanOfTables(first);
  if (start === end) return undefined;
  if (end > Math.min(file.size - at, MAX_ROW_BYTES)) damaged();
  const message = decodeTables((end <= first.length ? first : file.read(at, end)).subarray(start, end));
  return at + end + message.bodyBytes > file.size ? damaged() : { ...message, at, bodyAt: at + end };
}

function endOf({ bodyAt, bodyBytes }: Message): number {
  return bodyAt + bodyBytes;
}

function firstMessageOf(file: InputFile): Message {
  const head = file.read(0, 8);
  if (head.toString('latin1').startsWith('FEA1'))
    throw new Malformed('it is Feather of version 1, which is not Arrow. Write it again as version 2');
  const isStream = head.length === 8 && spanOfTables(head).end <= file.size;
  const message = isStream ? messageAt(file, 0) : undefined;
  if (message?.kind !== MessageKind.Schema)
    throw new Malformed('it does not start as an Arrow IPC file or stream does');
  return message;
}

/** Nothing for a stream. */
function footerOf(file: InputFile): Table | undefined {
  if (file.read(0, FILE_MAGIC.length).toString('latin1') !== FILE_MAGIC) return undefined;
  const tail = file.read(Math.max(0, file.size - TAIL_BYTES), TAIL_BYTES);
  if (tail.toString('latin1', 4) !== FILE_MAGIC)
    throw new Malformed('it does not end as an Arrow file does, so it may be cut off');
  const length = tail.readUInt32LE();
  if (length > Math.min(file.size - TAIL_BYTES, MAX_ROW_BYTES)) damaged();
  return rootTable(file.read(file.size - TAIL_BYTES - length, length));
}
