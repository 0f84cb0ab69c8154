import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

/**
 * A folder that holds these files until the test ends. Returns a function from names in it to paths.
 * Tests that run at once must give their own `onFinished`, since the global one may belong to another.
 */
export function folderWith(files = {}, onFinished = onTestFinished) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sweepjoin-test-'));
  onFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  const pathOf = (name = '') => path.join(folder, name);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(pathOf(name)), { recursive: true });
    if (content !== null) fs.writeFileSync(pathOf(name), content);
  }
  return pathOf;
}
