// Opens one file, on a thread.

import { declaredEncoding, formatOfZip } from '../../formats/converted/recognise.js';
import { detectFormat, FORMATS, formatOfName, readerOf, withoutSideFiles } from '../../formats/formats.js';
import { chooseLayer } from '../../formats/layers.js';
import type { ReadOptions } from '../../formats/reader.js';
import { refuseUnreadFile, refuseUnreadMembers, refuseUnreadZip } from '../../formats/refusals.js';
import { findCompanions } from '../../formats/sources/companions.js';
import { type Located, withFile } from '../../formats/sources/input-file.js';
import { detectEncoding, UTF_8 } from '../../formats/text-files/encodings.js';
import type { FileSplit, Layer, Step } from '../../shared/job/layer.js';

export interface OpenFileTask {
  located: Located;
  name: string;
  options: ReadOptions;
  /** What has been done to the file so far. */
  steps: Step[];
}

/** The file's layer, or the next step that it needs before it can be read. */
export type Opening = { layer: Layer<FileSplit> } | { step: Step; name?: string; warning?: string };

export function openFile({ located, name, options: given, steps }: OpenFileTask): Promise<Opening> {
  return withFile(located, name, async (file): Promise<Opening> => {
    const isNew = (kind: Step['kind']): boolean => !steps.some((step) => step.kind === kind);
    const unzipped = steps.find((step) => step.kind === 'unzip');
    const options = unzipped ? { ...given, layer: unzipped.layer } : given;
    const open = async (format: string): Promise<Opening> => {
      const layer = await (await readerOf(format)).open(
        file,
        FORMATS[format].convert ? { ...options, format } : options,
      );
      return { layer: { ...layer, hasLayers: layer.hasLayers || unzipped !== undefined } };
    };
    const convert = (format: string): Opening => {
      const { side, layer, geometry, decimal } = options;
      return { step: { kind: 'convert', format, options: { side, layer, geometry, decimal } } };
    };
    const converted = steps.find((step) => step.kind === 'convert');
    if (converted) return open(converted.format);

    const isRaw = (options.format ?? formatOfName(name)) === 'f64' && !/\.gz$/i.test(name);
    const head = isRaw ? '' : file.read(0, 4).toString('latin1');
    if (head.startsWith('\x1f\x8b') && isNew('gunzip')) return { step: { kind: 'gunzip' } };
    const isZip = /^PK[^ -~]{2}$/.test(head);
    if (isZip && file.remote) return { step: { kind: 'download' } };
    if (isZip && file.path) {
      const entries = await (await import('../../formats/sources/unpack.js')).listZip(name, file.path);
      const format = formatOfZip(name, entries);
      if (format) return convert(format);
      refuseUnreadZip(name, entries);
      if (!unzipped) return chooseMember(name, entries, options);
    }
    if (!isRaw) refuseUnreadFile(file);
    const format = options.format ?? detectFormat(file);
    if (format === 'geopackage' && file.remote) return { step: { kind: 'download' } };
    if (FORMATS[format].isText && isNew('decode')) {
      const { encoding, warning } = await detectEncoding(file, {
        ...options,
        encoding: options.encoding ?? declaredEncoding(file),
      });
      if (encoding !== UTF_8) return { step: { kind: 'decode', encoding }, warning };
    }
    return FORMATS[format].convert ? convert(format) : open(format);
  });
}

async function chooseMember(name: string, entries: string[], options: ReadOptions): Promise<Opening> {
  const data = entries.filter((entry) => formatOfName(entry) && !/(^|\/)(\.|__MACOSX\/)/.test(entry));
  // Beside shapes, a .txt is a readme or a licence.
  const shapes = data.filter((entry) => !/\.txt$/i.test(entry));
  if (shapes.length === 0 && data.every((entry) => /readme|licen[cs]e/i.test(entry)))
    refuseUnreadMembers(name, entries, true);
  const main = shapes.length > 0 ? withoutSideFiles(shapes) : data;
  const { member, layer } = findMember(name, main, data, options);
  const companions = await findCompanions(member, (wanted) =>
    entries.find((entry) => entry.toLowerCase() === wanted.toLowerCase()),
  );
  return {
    step: { kind: 'unzip', member, companions, layer },
    name: `${name}/${member.replace(/\p{Cc}/gu, '\uFFFD')}`,
  };
}

/** The user's choice names a file of the zip, a layer of its only main file, or both as FILE/LAYER. */
function findMember(
  name: string,
  main: string[],
  data: string[],
  options: ReadOptions,
): { member: string; layer?: string } {
  const { layer } = options;
  if (layer === undefined) return { member: main[chooseLayer(name, main, options)] };
  const outer = data.find((entry) => layer.startsWith(`${entry}/`));
  if (outer) return { member: outer, layer: layer.slice(outer.length + 1) };
  const hasLayers = (entry: string): boolean => FORMATS[formatOfName(entry) as string].hasLayers === true;
  if (main.length === 1 && hasLayers(main[0]) && !data.includes(layer)) return { member: main[0], layer };
  const member = data[chooseLayer(name, data, options)];
  // A GeoPackage is often named after one of its layers.
  return { member, layer: formatOfName(member) === 'geopackage' && !data.includes(layer) ? layer : undefined };
}
