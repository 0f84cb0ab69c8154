import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { UsageError } from '../shared/errors.js';
import { type JobSpec, sidesOf } from '../shared/job/spec.js';
import { TemporaryFolder, temporaryFailure } from '../shared/temporary/folder.js';

export const STANDARD_INPUT = '/dev/stdin';

/** yargs would drop a lone `-`, unless it is the value of a flag. */
export function nameStandardInput(words: string[]): string[] {
  return words.map((word, at) => (word === '-' && !['-o', '--output'].includes(words[at - 1]) ? STANDARD_INPUT : word));
}

/** Splits are read by position, so standard input and other pipes are first copied to temporary files. */
export async function withPipesCopied<T>(
  spec: JobSpec,
  signal: AbortSignal,
  use: (spec: JobSpec) => Promise<T>,
): Promise<T> {
  const copied = { ...spec };
  const pipes: string[] = [];
  const folders: TemporaryFolder[] = [];
  try {
    for (const side of sidesOf(spec)) {
      const input = spec[side];
      if (input?.source.kind !== 'path') continue;
      const { path } = input.source;
      if (path !== STANDARD_INPUT && !(await stat(path).catch(() => undefined))?.isFIFO()) continue;
      if (pipes.includes(path))
        throw new UsageError('A pipe can be only one input. To join it with itself, leave out RIGHT.');
      pipes.push(path);
      folders.unshift(new TemporaryFolder('pipe'));
      const copy = join(folders[0].path, basename(path));
      await pipeline(path === STANDARD_INPUT ? process.stdin : createReadStream(path), createWriteStream(copy), {
        signal,
      }).catch((error) => {
        throw signal.reason ?? temporaryFailure(`copy ${path} to`, error);
      });
      copied[side] = { ...input, source: { kind: 'path', path: copy } };
    }
    return await use(copied);
  } finally {
    for (const folder of folders) await folder.remove();
  }
}
