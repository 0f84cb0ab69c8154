import { stat, writeFile } from 'node:fs/promises';
import type { FileVersion, NamedFile, Step } from '../../shared/job/layer.js';
import type { Source } from '../../shared/job/spec.js';
import { changedError, checkSameVersion, nameOfRole } from '../../shared/job/versions.js';
import { AbortScope, mapAtOnce, untilAborted } from '../../shared/runtime/concurrency.js';
import { converterOf } from '../formats.js';
import { Copies } from '../sources/copies.js';
import type { Located } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';
import type { Files } from './files.js';
import type { RemoteFiles } from './remote-files.js';
import { blocksForEach, sampleVersion } from './sampled-version.js';

export type ReadSource = Exclude<Source, { kind: 'boxes' }>;

/** What a task is expected to read. Of a file on a server, that is fetched before the task begins. */
export interface Expectation {
  ranges: ByteRange[];
  signal: AbortSignal;
}

interface OnDisk extends Located {
  content: string;
}

const FILES_AT_ONCE = 8;

/** True if a reader gets the file, or one of its companions, from a server as it goes. */
export function isReadByRanges({ versions = {}, steps = [] }: NamedFile): boolean {
  return steps.length === 0 && Object.values(versions).some(({ validator }) => validator);
}

/** Brings the files of one job to where a reader can open them. */
export class JobFiles {
  private readonly files: Files;
  private readonly cacheBytes: number;
  private readonly copies = new Copies();
  private readonly closing = new AbortScope();
  /** The size and time that each file had when it was first used. */
  private readonly stamps = new Map<string, string>();
  private readonly samples = new Map<string, Promise<FileVersion>>();
  private remoteFiles?: RemoteFiles;

  /** `cacheBytes` is the memory for what is fetched by ranges. */
  constructor(files: Files, cacheBytes: number) {
    this.files = files;
    this.cacheBytes = cacheBytes;
  }

  get fetchedBytes(): number {
    return this.remoteFiles?.fetchedBytes ?? 0;
  }

  async list(source: ReadSource, signal: AbortSignal): Promise<NamedFile[]> {
    if (source.kind === 'bytes') return [{ file: source.name, name: source.name }];
    if (source.kind === 'url') return untilAborted((await this.remote()).list(source.url, signal), signal);
    const all = await this.files.list(source);
    if (source.kind !== 'cluster') return all;
    const blocks = blocksForEach(all.length);
    return mapAtOnce(all, FILES_AT_ONCE, signal, async (named) => {
      const paths = await this.pathsOf(source, named);
      await this.checkUnchanged(named.name, paths);
      return { ...named, versions: await mapValues(paths, (path) => this.sample(path, blocks)) };
    });
  }

  /** Lets `use` read a file. It fails if the file has changed, since the job would mix rows from two versions. */
  async read<T>(
    source: ReadSource,
    named: NamedFile,
    { ranges, signal }: Expectation,
    use: (located: Located) => Promise<T>,
  ): Promise<T> {
    const { name, steps = [], versions = {} } = named;
    if (source.kind === 'bytes' && steps.length === 0) return use({ content: source.bytes, companions: {} });
    if (isReadByRanges(named)) return (await this.remote()).lend(named, ranges, signal, use);
    const paths = await untilAborted(this.pathsOf(source, named), signal);
    await this.checkUnchanged(name, paths);
    try {
      for (const [role, version] of Object.entries(versions))
        if (version.blocks)
          checkSameVersion(nameOfRole(name, role), version, await this.sample(paths[role], version.blocks));
      const { '': content, ...companions } = paths;
      let located: OnDisk = { content, companions };
      for (const step of steps) if (step.kind !== 'download') located = await this.take(step, located.content, name);
      return await use(located);
    } finally {
      // A change is also the true cause of any error in the reading.
      await this.checkUnchanged(name, paths);
    }
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.copies.close();
  }

  private async remote(): Promise<RemoteFiles> {
    const module = await import('./remote-files.js');
    this.remoteFiles ??= new module.RemoteFiles(this.files, this.copies, this.cacheBytes, this.closing.signal);
    return this.remoteFiles;
  }

  /** That of the file under '', and those of its companions under their roles. */
  private pathsOf(
    source: ReadSource,
    { file, name, companions, versions = {} }: NamedFile,
  ): Promise<Record<string, string>> {
    return mapValues({ '': file, ...companions }, async (own, role) => {
      if (source.kind === 'bytes') return this.copies.of(`bytes ${own}`, (path) => writeFile(path, source.bytes));
      if (source.kind === 'url') return (await this.remote()).copyOf(own, versions[role]);
      return this.files.pathOf(source.kind, { file: own, name }, this.copies);
    });
  }

  private async sample(path: string, blocks: number): Promise<FileVersion> {
    const key = `${blocks} ${path}`;
    const sample = this.samples.get(key) ?? sampleVersion(path, blocks);
    this.samples.set(key, sample);
    return { ...(await sample), worker: this.files.worker };
  }

  private async checkUnchanged(name: string, paths: Record<string, string>): Promise<void> {
    for (const path of Object.values(paths)) {
      const stamp = await stat(path).then(
        ({ size, mtimeMs }) => `${size} ${mtimeMs}`,
        () => 'missing',
      );
      if ((this.stamps.get(path) ?? stamp) !== stamp) throw changedError(name);
      this.stamps.set(path, stamp);
    }
  }

  private async take(step: Step, from: string, name: string): Promise<OnDisk> {
    if (step.kind === 'convert') {
      const { format, options } = step;
      const { companionsOfCopy, writeCopy } = await import('../converted/conversion.js');
      const content = await this.copies.of(JSON.stringify([step, from]), async (to, signal) =>
        writeCopy({ name, from, to, signal }, await converterOf(format), options),
      );
      return { content, companions: companionsOfCopy(content) };
    }
    const { gunzip, decode, unzip } = await import('../sources/unpack.js');
    const copy = (detail: string): Promise<string> =>
      this.copies.of(JSON.stringify([step.kind, detail, from]), (to, signal) => {
        const copying = { name, from, to, signal };
        return step.kind === 'gunzip' ? gunzip(copying) : (step.kind === 'decode' ? decode : unzip)(copying, detail);
      });
    if (step.kind === 'unzip')
      return { content: await copy(step.member), companions: await mapValues(step.companions, copy) };
    return { content: await copy(step.kind === 'decode' ? step.encoding : ''), companions: {} };
  }
}

async function mapValues<T>(
  record: Record<string, string>,
  map: (value: string, key: string) => Promise<T>,
): Promise<Record<string, T>> {
  return Object.fromEntries(
    await Promise.all(Object.entries(record).map(async ([key, value]) => [key, await map(value, key)])),
  );
}
