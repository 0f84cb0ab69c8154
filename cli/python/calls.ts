// Runs the Python package's calls. Their options are the command's flags and the library's options, in snake_case.

import { type Engine, engineOn } from '../../client/engine.js';
import { OPTION_NAMES, type WriteOptions } from '../../client/options.js';
import { folderOf, isFolder } from '../../client/output/output-format.js';
import { WRITE_OPTION_NAMES } from '../../client/output/write-join.js';
import type { Runner } from '../../client/runner.js';
import { Session } from '../../client/session.js';
import { quote, UsageError } from '../../shared/errors.js';
import { flagNameOf, JOIN_OPTIONS, type OptionTable } from '../../shared/job/options.js';
import type { JobStats } from '../../shared/job/spec.js';
import { fromEnvironment } from '../flags.js';
import type { JoinFlags } from '../join-flags.js';
import { CLIENT_SECURITY_FLAGS } from '../security-flags.js';
import { inputsOf, refuseClashes, startRunner } from '../start-job.js';
import { areTiny } from '../tiny-inputs.js';

export interface Call {
  method: 'arrow' | 'count' | 'write';
  left: string;
  right?: string;
  options: Record<string, unknown>;
  cwd: string | null;
}

type Listeners = Pick<WriteOptions, 'onProgress' | 'onWarning'>;

/** The flags that say where a job runs. */
const PLACE_FLAGS = ['coordinator', 'processes', 'threads', 'memory', ...Object.keys(CLIENT_SECURITY_FLAGS)];

/** Python keeps the listeners and the stopping to itself. */
const OF_JOB = OPTION_NAMES.filter((name) => !['signal', 'onProgress', 'onWarning', 'onStats'].includes(name));
const NAMES: Record<Call['method'], string[]> = {
  count: OF_JOB,
  arrow: [...OF_JOB, 'pairs'],
  write: [...OF_JOB, 'output', ...WRITE_OPTION_NAMES],
};

export class Calls {
  private readonly signal: AbortSignal;
  /** An embedded engine stays, with its threads and their compiled code, until a call asks for other resources. */
  private kept?: { resources: string; runner: Runner; engine: Engine };

  constructor(signal: AbortSignal) {
    this.signal = signal;
  }

  async run(call: Call, listeners: Listeners, write: (bytes: Uint8Array) => Promise<void>): Promise<JobStats> {
    const { method, left, right, cwd } = call;
    if (cwd) process.chdir(cwd);
    const { flags, options: given, output } = sortOptions(call);
    let stats: JobStats | undefined;
    const options: WriteOptions = {
      ...given,
      ...listeners,
      signal: this.signal,
      onStats: (told) => {
        stats = told;
      },
    };
    const engine = await this.engineFor(flags, output);
    try {
      if (method === 'count') await engine.count(left, right, options);
      else if (method === 'write') await engine.write(left, right, output as string, options);
      else for await (const piece of engine.arrow(left, right, options)) await write(piece);
      return stats as JobStats;
    } finally {
      if (engine !== this.kept?.engine) await engine.close();
    }
  }

  async close(): Promise<void> {
    const { kept } = this;
    this.kept = undefined;
    await kept?.engine.close();
  }

  private async engineFor(flags: JoinFlags, output: string | undefined): Promise<Engine> {
    refuseClashes(flags);
    if (flags.coordinator !== undefined || flags.processes !== undefined) {
      // Workers that are started for this call have to be told where they may write.
      const folder = isFolder(output) ? folderOf(output) : undefined;
      return engineOn(new Session(await startRunner(flags, this.signal, folder)));
    }
    const resources = JSON.stringify([flags.threads, flags.memory]);
    if (this.kept?.resources !== resources) {
      await this.close();
      const runner = await startRunner(flags, this.signal);
      this.kept = { resources, runner, engine: engineOn(new Session(runner)) };
    }
    this.kept.runner.threads?.expect(areTiny(inputsOf(flags)));
    return this.kept.engine;
  }
}

/** Tells the flags of the place from the options of the job, and gives each its own spelling. */
function sortOptions({ method, left, right, options: given }: Call): {
  flags: JoinFlags;
  options: WriteOptions;
  output?: string;
} {
  const names = new Map([...NAMES[method], ...PLACE_FLAGS].map((name) => [inSnakeCase(name), name]));
  const flags: Record<string, unknown> = { left, right, ...fromEnvironment(CLIENT_SECURITY_FLAGS) };
  const options: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(given)) {
    const name = names.get(key);
    if (!name) throw new UsageError(`There is no option ${quote(key)}. There are ${[...names.keys()].join(', ')}.`);
    if (PLACE_FLAGS.includes(name)) flags[name] = value;
    else
      options[name] =
        (JOIN_OPTIONS as OptionTable)[name]?.type.words?.find((word) => inSnakeCase(word) === value) ?? value;
  }
  if (typeof (flags.tls ?? false) !== 'boolean')
    throw new UsageError('tls takes True or False. Its files and name are tls_ca, tls_cert, tls_key and tls_name.');
  const { output, ...ofJob } = options;
  const ownPipe = [left, right, output].find((path) => /^\/(dev\/(std|fd\/)|proc\/self\/)/.test(String(path)));
  if (ownPipe)
    throw new UsageError(`The engine is another process, so it does not share ${ownPipe}. Use a file or a table.`);
  return { flags: flags as JoinFlags, options: ofJob, output: output as string | undefined };
}

function inSnakeCase(name: string): string {
  return flagNameOf(name).replaceAll('-', '_');
}
