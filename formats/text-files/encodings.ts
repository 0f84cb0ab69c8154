// Text is read as UTF-8. A file in another encoding is first copied into that.
import { isUtf8 } from 'node:buffer';
import { BadInputError, quote, UsageError } from '../../shared/errors.js';
import type { ReadOptions } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';

export const UTF_8 = 'utf8';

const STEP_BYTES = 1 << 20;

/** A larger file is only sampled. Its scan still refuses a cell that is no UTF-8. */
const MAX_CHECKED_BYTES = 1 << 28;

const MARKS: [string, string][] = [
  ['\xef\xbb\xbf', UTF_8],
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

export async function checkEncoding(name: string, side: string): Promise<string> {
  if (/^utf-?8(-sig)?$/i.test(name)) return UTF_8;
  if ((await import('iconv-lite')).default.encodingExists(name)) return name;
  throw new UsageError(
    `--${side}-encoding: ${quote(name)} is not known. Some that are: utf-8, utf-16, windows-1252, shift_jis.`,
  );
}

export async function detectEncoding(
  file: InputFile,
  { side, encoding, needsCells }: ReadOptions,
): Promise<{ encoding: string; warning?: string }> {
  const head = file.read(0, 512).toString('latin1');
  const marked = MARKS.find(([mark]) => head.startsWith(mark))?.[1];
  const named = encoding && (await checkEncoding(encoding, side));
  if (marked || named) return { encoding: marked ?? (named as string) };
  const zeros = [0, 1].map((odd) => [...head].filter((byte, at) => byte === '\0' && at % 2 === odd).length);
  if (Math.max(...zeros) > head.length / 4 && Math.min(...zeros) < head.length / 40)
    return { encoding: zeros[0] > zeros[1] ? 'utf-16be' : 'utf-16le' };
  const foreign = head.includes('\0') ? undefined : findForeignText(file, needsCells);
  if (!foreign) return { encoding: UTF_8 };
  const guess = await guessCodePage(foreign);
  if (guess)
    return {
      encoding: guess,
      warning: `${file.name} is not UTF-8, and was read as ${guess}. If that is wrong, use --${side}-encoding.`,
    };
  // Coordinates read the same in any code page.
  if (!needsCells) return { encoding: UTF_8 };
  const [place] = /.{0,20}\uFFFD.{0,20}/.exec(foreign.toString().slice(3)) ?? [''];
  throw new BadInputError(
    `${file.name} is not UTF-8 at ${quote(place)}, and its code page cannot be told. Correct that, or name it with --${side}-encoding, such as windows-1251.`,
  );
}

/** A stretch of the file that is not all UTF-8, if there is one. */
function findForeignText(file: InputFile, isThorough: boolean | undefined): Buffer | undefined {
  const stride = !isThorough ? Infinity : file.size > MAX_CHECKED_BYTES ? Math.ceil(file.size / 64) : STEP_BYTES - 8;
  const room = Buffer.allocUnsafeSlow(Math.min(file.size, isThorough ? STEP_BYTES : 1 << 16));
  const starts = Array.from({ length: Math.ceil(file.size / stride) || 1 }, (_, i) => i && i * stride);
  file.expect(starts.map((start) => ({ start, end: start + room.length })));
  for (const at of starts) {
    const bytes = room.subarray(0, Math.min(room.length, file.size - at));
    file.readInto(bytes, at);
    // A character may be cut at either end.
    let [from, to] = [0, bytes.length];
    while (at > 0 && from < 3 && (bytes[from] & 0xc0) === 0x80) from++;
    if (at + to < file.size)
      for (let isLead = false; !isLead && to > bytes.length - 4; ) isLead = (bytes[--to] & 0xc0) !== 0x80;
    if (!isUtf8(bytes.subarray(from, Math.max(from, to)))) return bytes;
  }
  return undefined;
}

async function guessCodePage(bytes: Buffer): Promise<string | undefined> {
  const text = bytes.toString('latin1');
  const runs = text.match(/[\x80-\xff]+/g) ?? [];
  // Much UTF-8 beside what is none: the file is damaged or mixed, and no one encoding reads it.
  if (runs.filter((run) => isUtf8(Buffer.from(run, 'latin1'))).length >= runs.length / 2) return undefined;
  const words = text.match(/[A-Za-z ]{0,40}[\x80-\xff][\x80-\xff\x40-\x7e ]*/g) ?? [];
  const [best] = (await import('chardet')).analyse(Buffer.from(words.slice(0, 5000).join(' '), 'latin1'));
  // Western words have a single accent here and there. Those of other scripts have no ASCII at all.
  const isLatin = runs.filter((run) => run.length <= 2).length >= 0.8 * runs.length;
  if (best && best.confidence >= (isLatin ? 60 : 30) && isLatin === /1250|1252|1254|8859-[129]$/.test(best.name)) {
    return best.name === 'ISO-8859-1' ? 'windows-1252' : best.name;
  }
  return isLatin ? 'windows-1252' : undefined;
}
