import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

/** A folder that holds these files until the test ends. Returns a function from names in it to paths. */
export function folderWith(files = {}) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-test-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  const pathOf = (name = '') => path.join(folder, name);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(pathOf(name)), { recursive: true });
    if (content !== null) fs.writeFileSync(pathOf(name), content);
  }
  return pathOf;
}
