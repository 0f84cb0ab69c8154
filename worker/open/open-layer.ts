import { boxesName, boxLayer } from '../../formats/f64.js';
import { needsDownload, rangesToOpen } from '../../formats/files/expected-ranges.js';
import type { JobFiles, ReadSource } from '../../formats/files/job-files.js';
import { withoutSideFiles } from '../../formats/formats.js';
import type { ReadOptions } from '../../formats/reader.js';
import { type InputFile, withFile } from '../../formats/sources/input-file.js';
import {
  isDocument,
  isMetadata,
  isNamedLikeNotes,
  isSurelyNotes,
  LOOK_BYTES,
  MAX_METADATA_BYTES,
  mayBeNotes,
  sharesHeader,
} from '../../formats/sources/not-data.js';
import { stateCrs } from '../../geometry/crs/names.js';
import { BadInputError, UsageError } from '../../shared/errors.js';
import type { Layer, NamedFile, Step } from '../../shared/job/layer.js';
import type { OpenTask } from '../../shared/job/scan-tasks.js';
import { mapAtOnce } from '../../shared/runtime/concurrency.js';
import type { Threads } from '../threads/threads.js';
import { joinParts, type Part } from './join-parts.js';
import { openFile } from './open-file.js';

interface Opener {
  files: JobFiles;
  threads: Threads;
  signal: AbortSignal;
}

interface Unopened {
  named: NamedFile;
  error: unknown;
}

const MAX_NAMES_IN_NOTE = 5;

/** Opening a file on a server is mostly waiting. */
const URLS_AT_ONCE = 64;

/** Learns an input's columns, and cuts it into splits. */
export async function openLayer(
  { input, side, needsCells, filtered, wantsBoxes }: OpenTask,
  opener: Opener,
): Promise<Layer> {
  const { source, ...given } = input;
  const { crs } = given;
  const options = { ...given, side, needsCells, filtered, wantsBoxes };
  const { parts, passedOver } =
    source.kind === 'boxes'
      ? { parts: [boxesPart(source.boxes, options)], passedOver: [] }
      : await openParts(source, options, opener);
  if (options.layer !== undefined && !parts.some(({ layer }) => layer.hasLayers)) {
    throw new UsageError(`${parts[0].named.name} has no layers, so leave out --${side}-layer.`);
  }
  const layer = joinParts(
    crs ? parts.map(({ named, layer }) => ({ named, layer: { ...layer, ...stateCrs(crs) } })) : parts,
    side,
  );
  return passedOver.length > 0 ? { ...layer, warnings: [noteOn(passedOver), ...layer.warnings] } : layer;
}

function boxesPart(boxes: Float64Array, options: ReadOptions): Part {
  const name = boxesName(options.side);
  return { named: { file: '', name }, layer: boxLayer(name, boxes.length / 4, options) };
}

function noteOn(names: string[]): string {
  const more = names.length > MAX_NAMES_IN_NOTE ? ` and ${names.length - MAX_NAMES_IN_NOTE} more` : '';
  return `Passed over what does not seem to be part of the layer: ${names.slice(0, MAX_NAMES_IN_NOTE).join(', ')}${more}.`;
}

/** Opens the files that are data. If none seems to be, all are opened, so that the error says what is wrong. */
async function openParts(
  source: ReadSource,
  given: ReadOptions,
  opener: Opener,
): Promise<{ parts: Part[]; passedOver: string[] }> {
  const all = await opener.files.list(source, opener.signal);
  const options = { ...given, files: all.length };
  const look = (named: NamedFile, test: (file: InputFile) => boolean): Promise<boolean> => {
    const size = named.versions?.[''].size ?? 0;
    // This thread cannot wait for bytes, so all that a look reads is fetched first.
    const ranges = [{ start: 0, end: size > MAX_METADATA_BYTES ? LOOK_BYTES : size }];
    return opener.files.read(source, named, { ranges, signal: opener.signal }, (located) =>
      withFile(located, named.name, test),
    );
  };
  const names = all.map(({ name }) => name).filter((name) => !isSurelyNotes(name));
  const main = new Set(withoutSideFiles(names));
  const sideFiles = new Set(main.size > 0 ? names.filter((name) => !main.has(name)) : []);
  const atOnce = source.kind === 'url' ? URLS_AT_ONCE : 1;
  const outcomes = await mapAtOnce(
    all,
    atOnce,
    opener.signal,
    async (named, signal): Promise<Part | Unopened | undefined> => {
      if (sideFiles.has(named.name)) return undefined;
      // Columns that the user names may be a geometry that nothing else shows.
      const mayBeMetadata = /\.json$/i.test(named.name) && (!options.geometry || isNamedLikeNotes(named.name));
      if (all.length > 1 && (isDocument(named.name) || (mayBeMetadata && (await look(named, isMetadata)))))
        return undefined;
      try {
        return await openPart(source, named, options, { ...opener, signal });
      } catch (error) {
        if (!(error instanceof BadInputError || error instanceof UsageError) || !mayBeNotes(named.name, []))
          throw error;
        return { named, error };
      }
    },
  );
  const parts = outcomes.filter((outcome): outcome is Part => outcome !== undefined && 'layer' in outcome);
  const failures = outcomes.filter((outcome): outcome is Unopened => outcome !== undefined && 'error' in outcome);
  if (parts.length === 0 && failures.length > 0) throw failures[0].error;
  if (parts.length === 0) for (const named of all) parts.push(await openPart(source, named, options, opener));
  const data = parts.map(({ named }) => named.name);
  const columns = new Set(parts.flatMap(({ layer }) => layer.columns));
  for (const { named, error } of failures) {
    if (!mayBeNotes(named.name, data) || (await look(named, (file) => sharesHeader(file, columns)))) throw error;
  }
  const opened = new Set(parts.map(({ named }) => named.file));
  return { parts, passedOver: all.filter(({ file }) => !opened.has(file)).map(({ name }) => name) };
}

async function openPart(
  source: ReadSource,
  first: NamedFile,
  options: ReadOptions,
  { files, threads, signal }: Opener,
): Promise<Part> {
  const warnings: string[] = [];
  const ranges = rangesToOpen(first, options.format);
  const firstSteps: Step[] = source.kind === 'url' && needsDownload(first.name) ? [{ kind: 'download' }] : [];
  for (let named = { ...first, steps: firstSteps }; ; ) {
    const { name, steps } = named;
    const opening = await files.read(source, named, { ranges, signal }, (located) =>
      threads.run(openFile, { located, name, options, steps }, signal),
    );
    if ('layer' in opening)
      return { named, layer: { ...opening.layer, warnings: [...warnings, ...opening.layer.warnings] } };
    if (opening.warning) warnings.push(opening.warning);
    named = { ...named, name: opening.name ?? name, steps: [...steps, opening.step] };
  }
}
