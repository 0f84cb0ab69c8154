import { fork, spawn, spawnSync } from 'node:child_process';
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

/** `run` is as `sweepjoin`, but uses its processes again. Starting one costs more than a small join does. */
export function warmCommand() {
  const idle = [];
  async function run(words, { cwd }) {
    const child = idle.pop() ?? fork(path.join(import.meta.dirname, 'command-loop.js'), { execArgv: [] });
    const outcome = await new Promise((resolve, reject) => {
      child.removeAllListeners('exit').once('exit', (status) => reject(new Error(`It crashed with ${status}.`)));
      child.once('message', resolve).send({ words, cwd });
    });
    idle.push(child);
    return { ...outcome, lines: outcome.stdout.trimEnd().split('\n') };
  }
  const close = () => Promise.all(idle.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  return { run, close };
}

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
