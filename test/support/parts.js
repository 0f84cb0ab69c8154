// Inputs for joins into part files, and the check of a finished folder.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { random } from './boxes.js';

/** The folders `points` and `zones`, each of several files and so of several splits. Some rows of each match nothing. */
export function layerFiles() {
  const next = random(5);
  const files = {};
  const table = (header, count, row) => `${header}\n${Array.from({ length: count }, (_, i) => `${row(i)}\n`).join('')}`;
  // The large files make parts of their own, and the small ones share.
  for (const [file, count] of [10, 900, 8, 0, 12, 700, 6].entries())
    files[`points/${file}.csv`] = table('id,x,y', count, (i) => `p${file}-${i},${10 * next()},${10 * next()}`);
  for (let file = 0; file < 3; file++) {
    files[`zones/${file}.csv`] = table('zone,xmin,ymin,xmax,ymax', 40, (i) => {
      const [x, y] = [12 * next(), 9 * next()];
      return `z${file}-${i},${x},${y},${x + 1.5},${y + 1.5}`;
    });
  }
  return files;
}

/** `names` are all that the folder has, and `read` gives a file. Returns the parts' contents, in the order of their names. */
export async function partsIn(names, read) {
  const parts = names.filter((name) => name !== '_SUCCESS').sort();
  assert.equal(String(await read('_SUCCESS')), parts.map((name) => `${name}\n`).join(''));
  return Promise.all(parts.map(read));
}

export const partsOnDisk = (folder) =>
  partsIn(fs.readdirSync(folder), (name) => fs.readFileSync(path.join(folder, name)));

export async function partsInStore(server, prefix) {
  const names = (await server.list(prefix)).map((url) => url.slice(prefix.length));
  return partsIn(names, (name) => server.read(prefix + name));
}

/** CSV parts as one file. Each must have the same header. */
export function joinedText(parts) {
  const [header] = /^.*\n/.exec(parts[0]);
  for (const part of parts) assert.ok(String(part).startsWith(header));
  return header + parts.map((part) => String(part).slice(header.length)).join('');
}

/** Joins of `points` and `zones` that differ in how their rows get into order. */
const USUAL_JOINS = [
  { plan: 'stream', how: 'full' },
  { plan: 'stream', how: 'left', swapped: true, pairs: true },
  { plan: 'ranges' },
  { plan: 'ranges', how: 'full' },
  { plan: 'stream', how: 'right', groupBy: 'zone', agg: 'max:x' },
];

const MORE_JOINS = [
  { how: 'anti' },
  { how: 'left', pairs: true },
  { groupBy: 'id', agg: 'list:zone' },
  { nearest: 2, distanceColumn: 'apart' },
  { swapped: true },
  { swapped: true, how: 'semi' },
  { self: true, distance: 0.1, how: 'left' },
].flatMap((join) => ['stream', 'ranges'].map((plan) => ({ ...join, plan })));

export const JOINS = process.env.SWEEPJOIN_TEST_ALL ? [...USUAL_JOINS, ...MORE_JOINS] : USUAL_JOINS;

export function argumentsOf({ swapped, self, ...options }, pathOf) {
  const [left, right] = (swapped ? ['zones', 'points'] : ['points', 'zones']).map((name) => pathOf(name));
  return { inputs: [left, self ? undefined : right], options: { ...options, outputFormat: 'csv' } };
}
