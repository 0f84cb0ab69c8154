// What the commands' flags share.
import type { Argv, InferredOptionTypes, Options } from 'yargs';
import { UsageError } from '../shared/errors.js';

export const text = { type: 'string', requiresArg: true } as const;
export const number = { type: 'number', requiresArg: true } as const;

/** Adds flags that may also come from the environment: `--data-root` from SWEEPJOIN_DATA_ROOT. */
export function withEnvironment<Before, Flags extends Record<string, Options>>(
  argv: Argv<Before>,
  flags: Flags,
): Argv<Omit<Before, keyof Flags> & InferredOptionTypes<Flags>> {
  return argv
    .options(flags)
    .config(fromEnvironment(flags))
    .epilogue('Options for a cluster can also be set in the environment, as SWEEPJOIN_TOKEN sets --token.') as never;
}

export function fromEnvironment(flags: Record<string, Options>): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [name, { type }] of Object.entries(flags)) {
    const variable = `SWEEPJOIN_${name.toUpperCase().replaceAll('-', '_')}`;
    const value = process.env[variable];
    if (!value) continue;
    if (type === 'boolean' && !/^(true|false|1|0)$/.test(value)) throw new UsageError(`${variable} is true or false.`);
    values[name] = type === 'number' ? Number(value) : type === 'boolean' ? /^[t1]/.test(value) : value;
  }
  return values;
}

export const MAX_PROCESSES = 256;
