import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { text } from 'node:stream/consumers';

export const ROOT = path.join(import.meta.dirname, '../..');
export const CLI = path.join(ROOT, 'dist/cli/main.js');

/** Starts sweepjoin. `args` is a list, or words with spaces between them. */
export function start(args, { cwd, env } = {}) {
  const words = Array.isArray(args) ? args : args.split(' ');
  return spawn(process.execPath, [CLI, ...words], { cwd, env: { ...process.env, ...env } });
}

export async function outcomeOf(child) {
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { status, stdout, stderr, lines: stdout.trimEnd().split('\n') };
}

export const sweepjoin = (args, options) => outcomeOf(start(args, options));

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, seconds = 60) {
  for (let tries = 0; tries < 50 * seconds; tries++) {
    const result = await check();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`It never came true: ${check}`);
}

/** CI installs the programs that tests need, so there a missing one fails. */
export const lacks = (program, ask = '--version') => !process.env.CI && spawnSync(program, [ask]).status !== 0;
