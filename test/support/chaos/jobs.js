// The jobs of the chaos run, their inputs, and what the embedded engine gives for them.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createEngine } from '../../../dist/client/index.js';
import { scattered } from '../boxes.js';
import { joinedText, partsOnDisk } from '../parts.js';
import { passingFaults, startFileServer, startRelay } from '../relay.js';

const JOINS = {
  inner: { select: 'id_left,id_right' },
  outer: { how: 'full', select: 'id_left,id_right' },
  grouped: { how: 'left', groupBy: 'zone_left', agg: 'sum:id_right' },
};

export const KINDS = Object.fromEntries(
  Object.entries(JOINS).flatMap(([name, options]) =>
    ['ranges', 'stream'].map((plan) => [`${name}, by ${plan}`, { ...options, plan }]),
  ),
);

const FILES = 12;
const ROWS_A_FILE = 1000;

/** Triangles, of which a few are long enough to lie in several ranges. The note gives one file of all several splits. */
function linesOf(seed) {
  const boxes = scattered(FILES * ROWS_A_FILE, 0.011, seed);
  return Array.from({ length: FILES * ROWS_A_FILE }, (_, row) => {
    const [x0, y0, x1, y1] = boxes.subarray(4 * row, 4 * row + 4);
    const wkt = `POLYGON((${x0} ${y0},${row % 499 ? x1 : x1 + 0.2} ${y0},${x0} ${y1}))`;
    return `${row},z${row % 50},"${wkt}",${'n'.repeat(80)}\n`;
  });
}

const tableOf = (lines) => Buffer.from(`id,zone,wkt,note\n${lines.join('')}`);
const digestOf = (text) => `${text.split('\n').length - 2} rows, ${createHash('sha256').update(text).digest('hex')}`;

/** The same text as a CSV file of these rows has. */
export async function digestOfRows(rows) {
  let text = '';
  for await (const row of rows) text += `${text ? '' : `${Object.keys(row)}\n`}${Object.values(row)}\n`;
  return digestOf(text);
}

export const digestOfParts = async (folder) => digestOf(joinedText(await partsOnDisk(folder)));

/** Writes the inputs into a folder, and serves the left one over HTTP. It has a second version of the same size. */
export async function startInputs(folder) {
  const layers = { left: linesOf(1), right: linesOf(2) };
  for (const [name, lines] of Object.entries(layers)) {
    fs.mkdirSync(path.join(folder, name));
    for (let file = 0; file < FILES; file++) {
      const own = lines.slice(ROWS_A_FILE * file, ROWS_A_FILE * (file + 1));
      fs.writeFileSync(path.join(folder, name, `${10 + file}.csv`), tableOf(own));
    }
  }
  const versions = [layers.left, layers.left.toReversed()].map(tableOf);
  for (const [version, bytes] of versions.entries()) fs.writeFileSync(path.join(folder, `${version}.csv`), bytes);
  const server = await startFileServer({ '/left.csv': versions[0] });
  const relay = await startRelay(server.url, { fault: passingFaults(4) });
  const embedded = await createEngine({ threads: 1 });
  const expected = new Map();
  let roots = 0;
  return {
    url: relay.url,
    /** A data root of one worker's own, in which every other `copy.csv` is the second version. */
    addRoot() {
      const root = path.join(folder, `root-${roots}`);
      for (const name in layers) {
        fs.mkdirSync(path.join(root, name), { recursive: true });
        for (const file of fs.readdirSync(path.join(folder, name)))
          fs.linkSync(path.join(folder, name, file), path.join(root, name, file));
      }
      fs.linkSync(path.join(folder, `${roots++ % 2}.csv`), path.join(root, 'copy.csv'));
      return root;
    },
    /** Each gives the left input, and the versions whose result is right. */
    sources: {
      files: () => ['cluster://left', [0]],
      'a faulty HTTP server': () => [`${relay.url}/left.csv`, [0]],
      'copies that differ': () => ['cluster://copy.csv', [0, 1]],
      'a URL that changes': (next) => {
        let requests = Math.floor(12 * next());
        server.files['/changing.csv'] = () => versions[Number(requests-- <= 0)];
        return [`${relay.url}/changing.csv`, [0, 1]];
      },
    },
    async expectedOf(kind, version) {
      const key = `${kind} ${version}`;
      const inputs = [`${version}.csv`, 'right'].map((name) => path.join(folder, name));
      const options = { ...KINDS[kind], plan: undefined };
      if (!expected.has(key)) expected.set(key, await digestOfRows(embedded.rows(...inputs, options)));
      return expected.get(key);
    },
    async close() {
      relay.close();
      server.close();
      await embedded.close();
    },
  };
}
