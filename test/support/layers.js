import fs from 'node:fs';
import path from 'node:path';
import { createEngine } from 'sweepjoin';
import { afterAll } from 'vitest';
import { collect } from './boxes.js';
import { ROOT } from './command.js';
import { folderWith } from './files.js';

export const fixture = (name) => path.join(ROOT, 'test/fixtures', name);
export const fixtureBytes = (name) => fs.readFileSync(fixture(name));
export const fileWith = (name, content) => folderWith({ [name]: content })(name);

export const everywhere = Float64Array.of(-1e9, -1e9, 1e9, 1e9);

/** An input's own rows: those that match nothing in an empty layer. */
export const rowsIn = (engine, input, options) =>
  collect(engine.rows(input, new Float64Array(0), { how: 'anti', ...options }));

/** An engine that is closed when the file's tests are done. */
export async function engineForTests() {
  const engine = await createEngine({ threads: 2 });
  afterAll(() => engine.close());
  return engine;
}
