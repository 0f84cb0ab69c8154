// The library's options, and their checks. The command line goes through the same ones.
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isAnyArrayBuffer } from 'node:util/types';
import { checkFormats } from '../formats/check-formats.js';
import { isS3Url } from '../shared/address.js';
import { BadInputError, quote, UsageError } from '../shared/errors.js';
import { checkToken, loadTls, type Security, type TlsOptions } from '../shared/grpc/security.js';
import { checkJobSpec } from '../shared/job/checks.js';
import type { Output } from '../shared/job/choices.js';
import { checkWholeNumber } from '../shared/job/option-types.js';
import {
  flagNameOf,
  type GivenOptions,
  INPUT_OPTIONS,
  JOIN_OPTIONS,
  nameForSide,
  readOptions,
} from '../shared/job/options.js';
import type { Side } from '../shared/job/side.js';
import {
  CLUSTER_SCHEME,
  type InputSpec,
  type JobSpec,
  type JobStats,
  type Progress,
  type Source,
} from '../shared/job/spec.js';
import { isShared, sharedCopy } from '../shared/runtime/shared-memory.js';
import { parseSize } from '../shared/runtime/sizes.js';
import { defaultMemory } from '../worker/memory/memory.js';
import { type GeoJson, geoJsonSource, isGeoJson } from './geojson-input.js';

/**
 * A file, folder or glob, a `file:`, `https:` or `cluster:` URL, GeoJSON, the bytes of an Arrow IPC
 * stream or file, or boxes as `xmin, ymin, xmax, ymax`.
 * An embedded engine does not copy bytes or boxes that lie on a SharedArrayBuffer.
 */
export type Input = string | URL | Float64Array | Uint8Array | ArrayBufferLike | GeoJson;

export interface EngineOptions {
  /** By default, one for each core. */
  threads?: number;
  /** Bytes, or a size such as `'4GB'`. By default, most of what the machine or container has. */
  memory?: number | string;
}

type InputOptions = GivenOptions<typeof INPUT_OPTIONS>;

/** `leftCrs`, `rightCrs` and the like. */
type SideOptions = { [Name in keyof InputOptions as `${Side}${Capitalize<Name>}`]: InputOptions[Name] };

/** The flags of `sweepjoin join`, in camelCase. */
export interface JoinOptions extends Omit<GivenOptions<typeof JOIN_OPTIONS>, 'select'>, SideOptions {
  /** Stops the join, which then throws a CancelledError. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onWarning?: (message: string) => void;
  /** Called once, when the join has finished. */
  onStats?: (stats: JobStats) => void;
}

export interface RowsOptions extends JoinOptions {
  /** The columns to return. By default, all. */
  select?: string | string[];
  /** Yield rows as they are found. By default they are ordered by left row, then right row. */
  unordered?: boolean;
}

export interface ArrowOptions extends RowsOptions {
  /** Pairs of row numbers in place of joined rows. */
  pairs?: boolean;
}

export interface WriteOptions extends ArrowOptions {
  /** The format to write, where no extension tells. */
  outputFormat?: string;
  /** False keeps text that a spreadsheet would run as it is. By default it gets a ' before it. */
  escapeFormulas?: boolean;
  /** For a folder: the size of a part, as bytes or such as `'64MB'`. By default, 128 MB. */
  partSize?: number | string;
}

export const OPTION_NAMES = [
  ...Object.keys(JOIN_OPTIONS),
  ...Object.keys(INPUT_OPTIONS).flatMap((name) => ['left', 'right'].map((side) => nameForSide(side, name))),
  ...(['signal', 'onProgress', 'onWarning', 'onStats', 'unordered'] satisfies (keyof RowsOptions)[]),
];

export interface ConnectOptions {
  /** By default, the environment's SWEEPJOIN_TOKEN. */
  token?: string;
  /** True for TLS with the authorities that Node trusts. */
  tls?: boolean | TlsOptions;
}

export interface Resources {
  threads: number;
  memory: number;
}

const MAX_THREADS = 1024;

/** The defaults are the machine's, shared among `workers`. */
export function resolveResources(options: EngineOptions, workers = 1): Resources {
  refuseUnknown(options, ['threads', 'memory']);
  return {
    threads: checkWholeNumber(options.threads, '--threads', MAX_THREADS) ?? Math.ceil(availableParallelism() / workers),
    memory:
      options.memory === undefined ? Math.floor(defaultMemory() / workers) : parseSize(options.memory, '--memory'),
  };
}

export function resolveSecurity(options: ConnectOptions): Security {
  refuseUnknown(options, ['token', 'tls']);
  const { token = process.env.SWEEPJOIN_TOKEN, tls } = options;
  const given = tls === true ? {} : tls || undefined;
  if (given) refuseUnknown(given, ['ca', 'cert', 'key', 'name']);
  return { token: checkToken(token), tls: given && loadTls(given) };
}

/** A caller that needs the geometry's types before its rows has to turn `defersGeometryTypes` off. */
export function toJobSpec(left: Input, right: Input | undefined, output: Output, options: RowsOptions): JobSpec {
  refuseUnknown(options, OPTION_NAMES);
  const given = (name: string): unknown => options[name as keyof RowsOptions];
  const stray =
    right === undefined && Object.keys(INPUT_OPTIONS).find((name) => given(nameForSide('right', name)) !== undefined);
  if (stray) {
    const flag = flagNameOf(stray);
    throw new UsageError(`--right-${flag} needs a right input. A self join uses --left-${flag}.`);
  }
  const input = (side: Side, own: Input): InputSpec => ({
    source: toSource(own, side),
    ...readOptions(INPUT_OPTIONS, (name) => given(nameForSide(side, name)), `--${side}-`),
  });
  const inputs = { left: input('left', left), right: right === undefined ? undefined : input('right', right) };
  return checkFormats(
    checkJobSpec({ ...inputs, output, ...readOptions(JOIN_OPTIONS, given), defersGeometryTypes: true }),
  );
}

function toSource(input: Input, side: Side): Source {
  if (input instanceof Float64Array) {
    if (input.length % 4 === 0) return { kind: 'boxes', boxes: input };
    throw new BadInputError(`The ${side} array has ${input.length} numbers. A box takes four: xmin, ymin, xmax, ymax.`);
  }
  if (input instanceof Uint8Array || isAnyArrayBuffer(input)) {
    const bytes = input instanceof Uint8Array ? input : new Uint8Array(input);
    return { kind: 'bytes', name: `${side}.arrow`, bytes: isShared(bytes) ? bytes : sharedCopy(Uint8Array, bytes) };
  }
  if (isGeoJson(input)) return geoJsonSource(input, side);
  const location = textOfLocation(input);
  if (typeof location !== 'string' || location === '') {
    throw new UsageError(`The ${side} input must be a path, a URL, GeoJSON, Arrow bytes or a Float64Array of boxes.`);
  }
  if (/^https?:\/\//i.test(location)) return { kind: 'url', url: location };
  if (isS3Url(location)) return { kind: 'url', url: location };
  if (location.startsWith(CLUSTER_SCHEME)) return { kind: 'cluster', path: location.slice(CLUSTER_SCHEME.length) };
  return { kind: 'path', path: pathOf(location) };
}

/** Keys and `cluster://` paths are written as they are, so those of a URL object lose their percent signs. */
export function textOfLocation<Other>(location: Other | URL): Other | string {
  if (!(location instanceof URL)) return location;
  const { href } = location;
  return isS3Url(href) || href.startsWith(CLUSTER_SCHEME) ? decodeURIComponent(href) : href;
}

export function pathOf(location: string): string {
  return location.startsWith('file://') ? fileURLToPath(location) : location;
}

/** A misspelt option would otherwise give a plausible but wrong result. */
export function refuseUnknown(options: object, known: string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown) throw new UsageError(`There is no option ${quote(unknown)}. There are ${known.join(', ')}.`);
}
