// Guesses at what will be read of a file on a server, made before any of it is known. A wrong one costs only time.

import type { NamedFile } from '../../shared/job/layer.js';
import { FORMATS, formatOfName } from '../formats.js';
import { type ByteRange, END_BYTES } from '../sources/remote-bytes.js';

/** As much as tells the format. */
const MAGIC_BYTES = 256;

/** The first window of text, and the stretches in which its rows are counted. */
const TEXT = { headBytes: 9 << 16, probes: 8, probeBytes: 9 << 12 };

/** True if the name says that a reader needs the file on a disk. */
export function needsDownload(name: string): boolean {
  const format = formatOfName(name);
  return /\.(gz|zip)$/i.test(name) || format === 'geopackage' || FORMATS[format ?? '']?.convert !== undefined;
}

export function rangesToOpen({ name, versions = {} }: NamedFile, named = formatOfName(name)): ByteRange[] {
  return Object.entries(versions).flatMap(([role, { size }]) => {
    const head = (bytes: number): ByteRange => ({ role, start: 0, end: bytes });
    const tail = { role, start: size - END_BYTES, end: size };
    if (size <= 2 * END_BYTES) return head(size);
    if (named === 'parquet') return [head(MAGIC_BYTES), tail];
    if (!named || !FORMATS[named].isText) return named === 'flatgeobuf' ? head(END_BYTES) : [head(END_BYTES), tail];
    const starts = Array.from({ length: TEXT.probes }, (_, probe) => Math.floor((size * probe) / TEXT.probes));
    return [head(TEXT.headBytes), ...starts.map((start) => ({ start, end: start + TEXT.probeBytes })), tail];
  });
}
