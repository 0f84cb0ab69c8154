import { extname } from 'node:path';
import type { InputFile } from './input-file.js';
import type { Reader } from './reader.js';
import { looksLikeBoxLines } from './text/box-lines.js';

/** Every format that can be read. A reader is loaded when it is first used. */
const READERS: Record<string, () => Promise<{ reader: Reader<never> }>> = {
  csv: () => import('./csv/csv-reader.js'),
  boxes: () => import('./text/box-lines.js'),
  geojson: () => import('./geojson/geojson-reader.js'),
  f64: () => import('./f64.js'),
};

/** The files of a folder that are read. */
export const EXTENSIONS = [
  '.csv',
  '.tsv',
  '.txt',
  '.f64',
  '.geojson',
  '.json',
  '.geojsonl',
  '.geojsons',
  '.ndjson',
  '.jsonl',
];

export async function readerOf(format: string): Promise<Reader> {
  return (await READERS[format]()).reader as Reader;
}

export function detectFormat(file: InputFile): string {
  if (extname(file.name).toLowerCase() === '.f64') return 'f64';
  if (/json[ls]?$/i.test(extname(file.name)) || /^\W*\{\s*"/.test(file.read(0, 256).toString())) return 'geojson';
  return looksLikeBoxLines(file) ? 'boxes' : 'csv';
}
