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
  const values: Record<string, unknown> = {};
  for (const [name, { type }] of Object.entries(flags)) {
    const variable = `SWEEPJOIN_${name.toUpperCase().replaceAll('-', '_')}`;
    const value = process.env[variable];
    if (!value) continue;
    if (type === 'boolean' && !/^(true|false|1|0)$/.test(value)) throw new UsageError(`${variable} is true or false.`);
    values[name] = type === 'number' ? Number(value) : type === 'boolean' ? /^[t1]/.test(value) : value;
  }
  return argv
    .options(flags)
    .config(values)
    .epilogue('Each option can also be set in the environment, as SWEEPJOIN_TOKEN sets --token.') as never;
}

export const MAX_PROCESSES = 256;

export const TOKEN_FLAG = {
  token: { ...text, describe: 'The secret that every call needs. Prefer SWEEPJOIN_TOKEN, which others cannot see' },
} as const;

export const SERVER_FLAGS = {
  ...TOKEN_FLAG,
  insecure: { type: 'boolean', describe: 'Allow listening beyond loopback without a token' },
  'log-level': {
    ...text,
    default: 'info',
    choices: ['debug', 'info', 'warn', 'error', 'silent'],
    describe: 'What to log',
  },
} as const;

export const NATS_FLAG = {
  nats: { ...text, demandOption: true, describe: 'The URL of nats-server, or several with commas between them' },
} as const;
