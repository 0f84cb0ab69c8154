// Runs the Python package's calls. Their options are the command's flags and the library's options, in snake_case.

import { OPTION_NAMES, toJobSpec, type WriteOptions } from '../../client/options.js';
import { forOutput } from '../../client/output/output-format.js';
import { writeJoin } from '../../client/output/write-join.js';
import { writeResults } from '../../client/output/write-results.js';
import type { Runner } from '../../client/runner.js';
import { type Delivery, Session } from '../../client/session.js';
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
  write: [...OF_JOB, 'pairs', 'output', 'outputFormat', 'escapeFormulas'],
};

export class Calls {
  private readonly signal: AbortSignal;
  /** An embedded engine stays, with its threads and their compiled code, until a call asks for other resources. */
  private kept?: { resources: string; runner: Runner; session: Session };

  constructor(signal: AbortSignal) {
    this.signal = signal;
  }

  async run(call: Call, listeners: Listeners, write: (bytes: Uint8Array) => Promise<void>): Promise<JobStats> {
    const { method, left, right, cwd } = call;
    if (cwd) process.chdir(cwd);
    const { flags, options: given } = sortOptions(call);
    const options = { ...given, ...listeners, signal: this.signal };
    const session = await this.sessionFor(flags);
    try {
      if (method === 'write') {
        const { output, ...rest } = options;
        return await writeJoin(session, left, right, output as string, rest);
      }
      const { pairs, ...ofJoin } = options;
      const settings = { ...options, outputFormat: 'arrows' };
      const kind = method === 'count' ? 'count' : pairs ? 'pairs' : 'rows';
      const spec = forOutput(toJobSpec(left, right, kind, ofJoin), settings);
      const results = (delivery: Delivery) => session.results(spec, delivery);
      const nothing = async (): Promise<void> => {};
      const destination = { write: method === 'count' ? nothing : write, finish: nothing, close: nothing };
      const { stats, notes } = await writeResults(kind, results, settings, async () => destination);
      for (const note of notes) listeners.onWarning?.(note);
      return stats;
    } finally {
      if (session !== this.kept?.session) await session.close();
    }
  }

  async close(): Promise<void> {
    const { kept } = this;
    this.kept = undefined;
    await kept?.session.close();
  }

  private async sessionFor(flags: JoinFlags): Promise<Session> {
    refuseClashes(flags);
    if (flags.coordinator !== undefined || flags.processes !== undefined)
      return new Session(await startRunner(flags, this.signal));
    const resources = JSON.stringify([flags.threads, flags.memory]);
    if (this.kept?.resources !== resources) {
      await this.close();
      const runner = await startRunner(flags, this.signal);
      this.kept = { resources, runner, session: new Session(runner) };
    }
    this.kept.runner.threads?.expect(areTiny(inputsOf(flags)));
    return this.kept.session;
  }
}

/** Tells the flags of the place from the options of the job, and gives each its own spelling. */
function sortOptions({ method, left, right, options: given }: Call): {
  flags: JoinFlags;
  options: WriteOptions & { output?: string };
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
  return { flags: flags as JoinFlags, options };
}

function inSnakeCase(name: string): string {
  return flagNameOf(name).replaceAll('-', '_');
}
