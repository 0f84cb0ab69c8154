import { Piscina } from 'piscina';

export interface Pool {
  run<Answer>(task: { name: string; task: unknown }): Promise<Answer>;
  close(): Promise<void>;
}

/** V8 gives new objects 48 MB by default. With less, it also frees dead buffers sooner. */
const FRUGAL_YOUNG_MB = 4;

/** Starts `count` threads, which hear requests to tidy up on the broadcast channel of that name. */
export function startPool(count: number, channel: string, isFrugal: boolean): Pool {
  const pool = new Piscina({
    filename: new URL('../thread-entry.js', import.meta.url).href,
    minThreads: count,
    maxThreads: count,
    // An idle thread must hear a request to tidy up, so it may not block while it waits for a task.
    atomics: 'disabled',
    recordTiming: false,
    // Flags such as --input-type are meant for the host program, and would stop a thread from starting.
    execArgv: [],
    resourceLimits: isFrugal ? { maxYoungGenerationSizeMb: FRUGAL_YOUNG_MB } : undefined,
    workerData: { channel },
  });
  // The tasks of a thread that dies are rejected, which is where the failure is handled.
  pool.on('error', () => {});
  // Node pipes each thread to the process's own streams. There, ten pipes make it warn of a leak,
  // and a line that a library prints would land among the results.
  for (const stream of pool.threads.flatMap(({ stdout, stderr }) => [stdout, stderr]))
    stream
      .unpipe()
      .on('data', (text) => process.stderr.write(text))
      .resume();
  // Ending a thread while it loads a module can abort the whole process, in V8's `Module::IsGraphAsync`.
  const loaded = new Promise<void>((resolve) => {
    let loading = count;
    pool.on('message', () => --loading === 0 && resolve()).on('error', () => resolve());
  });
  return { run: (task) => pool.run(task), close: () => loaded.then(() => pool.destroy()) };
}
