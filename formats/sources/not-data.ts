// Tells the data in a folder from what lies beside it: a README, a licence, a style, metadata.
import { geometryCandidates } from '../geometry-columns.js';
import type { InputFile } from './input-file.js';

const DOCUMENT = /(^|\/)(read[-_ ]?me[^/.]*|licen[cs]e|copying|copyright|changelog|notice|authors)(\.txt)?$/i;
const NEVER_DATA = /\.(md|rst|html?|pdf|docx?|rtf|png|jpe?g|svg|qml|qmd|sld|lyrx?|ya?ml|toml|cff|crc|md5|sha256)$/i;
const NOTES = /(^|[/_. -])(read[-_ ]?me|notes?|meta(data)?|dictionary|codebook|schema|manifest|datapackage)[^/]*$/i;
const SHAPE_TEXT = /^\s*(SRID=\d+;)?[a-z ]+\([-+.\d( ]+ [-+.\d]|^0[01][\da-f]{16,}$|"coordinates"/i;

/** A larger JSON file is taken for data without a look. */
export const MAX_METADATA_BYTES = 1 << 22;

/** The most that is read of any other file, to tell whether it is data. */
export const LOOK_BYTES = 4096;

const extensionOf = (name: string): string => /\.([^./]*)$/.exec(name)?.[1].toLowerCase() ?? '';

/** True if the name alone says that the file is no data. */
export function isDocument(name: string): boolean {
  return DOCUMENT.test(name) || NEVER_DATA.test(name);
}

export function isReadmeOrLicence(name: string): boolean {
  return /(^|\/)(read[-_ ]?me|licen[cs]e|copying)[^/]*$/i.test(name) && isDocument(name);
}

/** Excel keeps a lock under such a name beside a workbook that is open. */
export function isLock(name: string): boolean {
  return /(^|\/)~\$/.test(name);
}

/** True if the file should not keep zips or workbooks from being taken for the data of its folder. */
export function isSurelyNotes(name: string): boolean {
  return isDocument(name) || /(^|\/)(meta(data)?|notes?|manifest|datapackage)\.(txt|json)$/i.test(name);
}

/** True if the name says that the file is about the data, though it may be data too. */
export function isNamedLikeNotes(name: string): boolean {
  return isDocument(name) || (NOTES.test(name) && ['', 'txt', 'csv', 'tsv', 'json', 'xml'].includes(extensionOf(name)));
}

/** True for JSON that is whole, and has no shape and no record with coordinates. */
export function isMetadata(file: InputFile): boolean {
  if (file.size > MAX_METADATA_BYTES || /"type"\s*:\s*"Feature/.test(file.read(0, 256).toString())) return false;
  try {
    const json = JSON.parse(file.read(0, file.size).toString().trim());
    return !(Array.isArray(json) ? json.length === 0 || json.some(isRecord) : isRecord(json) || holdsRecords(json));
  } catch {
    return false;
  }
}

function isRecord(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const isShape = (member: unknown): boolean =>
    typeof member === 'string' ? SHAPE_TEXT.test(member) : Object.hasOwn(member ?? {}, 'coordinates');
  return (
    ['coordinates', 'geometries', 'arcs', 'attributes'].some((key) => Object.hasOwn(value, key) && hasKind(value)) ||
    Object.entries(value).some(([key, member]) => isShape(member) || (key === 'geometry' && member === null)) ||
    geometryCandidates(Object.keys(value), undefined).some((set) => set.length > 1)
  );
}

/** GeoJSON and TopoJSON name the type of an object, and a feature of Esri's has a geometry. */
function hasKind(value: object): boolean {
  return 'type' in value || 'geometry' in value;
}

function holdsRecords(json: object): boolean {
  return Object.entries(json).some(
    ([key, member]) =>
      Array.isArray(member) &&
      (key === 'features' ? member.every((item) => typeof item === 'object') : member.some(isRecord)),
  );
}

/** True if a file that cannot be opened may be notes. One that is of a kind with the `data` files is broken data. */
export function mayBeNotes(name: string, data: string[]): boolean {
  const extension = extensionOf(name);
  if (isNamedLikeNotes(name)) return extension !== 'json';
  return ['', 'txt', 'log'].includes(extension) && !data.some((other) => extensionOf(other) === extension);
}

/** True if the file starts like a table that has most of its columns among these. */
export function sharesHeader(file: InputFile, columns: Set<string>): boolean {
  const [line] = file
    .read(0, LOOK_BYTES)
    .toString()
    .split(/[\r\n]/);
  const names = line.split(/[,;\t|]/).map((name) => name.replaceAll('"', '').trim());
  return names.length > 1 && 2 * names.filter((name) => columns.has(name)).length > names.length;
}
