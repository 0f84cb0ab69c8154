// Arrow as a format, against what pyarrow and GeoPandas write and read.
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createEngine } from '../../dist/client/index.js';
import { compressLz4, expandLz4 } from '../../dist/formats/arrow/lz4.js';
import { ByteBuilder } from '../../dist/formats/byte-builder.js';
import { random } from '../support/boxes.js';
import { folderWith } from '../support/files.js';
import { lacksPython, python } from '../support/python.js';

const WORLD = Float64Array.of(-1e9, -1e9, 1e9, 1e9);
const SCRIPT = fileURLToPath(new URL('../support/arrow_files.py', import.meta.url));
const inPython = (step, folder) =>
  JSON.parse(python(`import runpy; runpy.run_path(${JSON.stringify(SCRIPT)}, run_name="__main__")`, step, folder));

let engine;
beforeAll(async () => {
  engine = await createEngine({ threads: 2 });
});
afterAll(() => engine.close());

async function collect(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return all;
}

describe.skipIf(lacksPython('pyarrow', 'geopandas', 'duckdb'))('what pyarrow and GeoPandas write', () => {
  test('comes back with its types, values, shapes and CRS, in each form that we write', async () => {
    const path = folderWith();
    const names = inPython('write', path(''));
    expect(names.length).toBeGreaterThan(30);
    for (const [i, name] of names.entries()) {
      const form = ['arrow', 'arrows', 'feather'][i % 3];
      await engine.write(path(name), WORLD, path(`${name}.out.${form}`), { how: 'left' });
    }
    expect(inPython('check', path(''))).toEqual({ checked: names.length, faults: [] });
  });
});

describe('the library', () => {
  const points = {
    type: 'FeatureCollection',
    features: [1, 5, 2].map((x) => ({
      type: 'Feature',
      properties: { x, name: `p${x}` },
      geometry: { type: 'Point', coordinates: [x, x] },
    })),
  };
  const square = Float64Array.of(0, 0, 3, 3);
  const asArrow = async (...join) => Buffer.concat(await collect(engine.arrow(...join)));

  test('takes the stream that it gives as an input, in any kind of bytes', async () => {
    const bytes = await asArrow(points, WORLD, { how: 'semi' });
    const expected = await collect(engine.rows(points, square));
    expect(expected).toHaveLength(2);
    const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + 3), 3);
    shared.set(bytes);
    for (const input of [bytes, new Uint8Array(bytes).buffer, shared])
      expect(await collect(engine.rows(input, square))).toEqual(expected);
  });

  test('gives a stream with its columns for a result with no rows, and the statistics', async () => {
    let stats;
    const bytes = await asArrow(points, WORLD, { how: 'anti', onStats: (told) => (stats = told) });
    expect(stats.pairs).toBe(0);
    expect(await collect(engine.rows(square, bytes, { how: 'left', select: 'name' }))).toEqual([{ name: null }]);
  });

  test.each([
    ['cut off', (bytes) => bytes.subarray(0, bytes.length - 20), /Cannot read left.arrow: it is cut off or damaged/],
    ['followed by another stream', (bytes) => Buffer.concat([bytes, bytes]), /more after the end/],
    ['of another kind', () => Buffer.from('x,y\n1,2\n3,4\n'), /does not start as an Arrow/],
    ['that are none', () => Buffer.alloc(0), /does not start as an Arrow/],
    ['of the first Feather', () => Buffer.from('FEA1\0\0\0\0FEA1'), /Feather of version 1/],
  ])('refuses bytes %s', async (_, change, message) => {
    const refused = engine.count(change(await asArrow(points, WORLD)), square);
    await expect(refused).rejects.toMatchObject({ code: 'BAD_INPUT', message: expect.stringMatching(message) });
  });

  test('writes the form that the extension names', async () => {
    const path = folderWith();
    const startOf = async (name, options) => {
      await engine.write(points, square, path(name), options);
      expect(await engine.count(path(name), WORLD)).toBe(2);
      return fs.readFileSync(path(name)).toString('latin1', 0, 4);
    };
    expect(await startOf('a.arrow')).toBe('ARRO');
    expect(await startOf('a.feather')).toBe('ARRO');
    expect(await startOf('a.arrows', { outputFormat: 'arrow' })).toBe('\xff\xff\xff\xff');
  });
});

test('LZ4 gives back what it took', () => {
  const next = random(1);
  for (const length of [1, 12, 13, 300, 70_000, 2 ** 22 + 99]) {
    const plain = new Uint8Array(length);
    for (let at = 0; at < length; ) {
      const [back, end] = [next() < 0.5 ? 0 : Math.ceil(70_000 ** next()), at + Math.ceil(600 ** next())];
      for (; at < Math.min(end, length); at++) plain[at] = back > 0 && back <= at ? plain[at - back] : 256 * next();
    }
    const [out, expanded] = [new ByteBuilder(), new Uint8Array(length)];
    compressLz4(plain, out);
    if (length > 1000) expect(out.size).toBeLessThan(0.8 * length);
    expandLz4(out.take(), expanded);
    expect(Buffer.compare(expanded, plain)).toBe(0);
  }
});
