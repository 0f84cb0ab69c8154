// The public messages of sweepjoin.proto, and the way between them and the job's own types.

import { type Failure, UsageError } from '../errors.js';
import { checkJobSpec } from '../job/checks.js';
import type { Output } from '../job/choices.js';
import type { Unread } from '../job/layer.js';
import {
  flagNameOf,
  INPUT_OPTIONS,
  type Option,
  type OptionTable,
  REQUEST_OPTIONS,
  readOptions,
  type Settings,
} from '../job/options.js';
import type { Side } from '../job/side.js';
import {
  CLUSTER_SCHEME,
  type InputSpec,
  type JobSpec,
  type JobState,
  type JobStats,
  type JobView,
  type Progress,
  type Source,
} from '../job/spec.js';
import { decodeSchema, encodeSchema, fieldsOf } from '../table/arrow/schema.js';
import type { Batch } from '../table/batch.js';
import { decodeBatch } from '../table/batch-codec.js';
import { arrayOf } from '../table/bytes.js';
import { columnsOfCells, typeNamed } from '../table/cells.js';
import { NO_BYTES } from '../table/column.js';
import { nameOfType } from '../table/data-type.js';
import type { ResultGeometry } from '../table/schema.js';

/** A field for each option of a table. */
type OptionFields = Record<string, unknown>;

interface BoxMessage {
  xmin: number;
  ymin: number;
  xmax: number;
  ymax: number;
}

interface InputMessage extends OptionFields {
  url?: string;
  source?: 'boxes' | 'uploads' | 'clusterPath' | 'geojson' | 'url';
  geojson?: string;
  boxes?: { boxes: BoxMessage[] };
  uploads?: { uploadIds: string[] };
  clusterPath?: string;
}

export interface SubmitMessage extends OptionFields {
  requestId: string;
  left: InputMessage | null;
  right: InputMessage | null;
  output: string;
  groupBy?: string[];
}

export interface JobMessage {
  jobId: string;
  state: string;
  left: string;
  right: string;
  output: string;
  outputFolder?: string;
  createdAt: string;
  finishedAt: string;
  progress: Progress | null;
  columns: string[];
  columnTypes: string[];
  arrowSchema?: Uint8Array;
  ordered?: boolean;
  geometry: ResultGeometry | null;
  warnings: string[];
  stats:
    | (Omit<JobStats, 'rows' | 'unread' | 'explanation'> & {
        leftRows: number;
        rightRows: number;
        leftUnread?: Unread | null;
        rightUnread?: Unread | null;
        explanation: string;
      })
    | null;
  failure: Failure | null;
  resultsDiscarded: boolean;
}

export interface BatchMessage {
  left?: Buffer;
  right?: Buffer;
  cells?: Buffer;
  cellEnds?: Buffer;
  arrow?: Buffer;
  stored?: Uint8Array;
  columns: string[];
  cursor: string;
}

export interface ResultsRequest {
  jobId: string;
  cursor: string;
  arrow?: boolean;
  asStored?: boolean;
}

function toEnum(prefix: string, value = 'unspecified'): string {
  return `${prefix}_${value.toUpperCase().replaceAll('-', '_')}`;
}

/** A value that the .proto does not name arrives as a number, and the job's checks refuse it. */
function fromEnum<T extends string | undefined>(prefix: string, value: string | number, unspecified: T): T {
  const name = String(value).replace(`${prefix}_`, '').toLowerCase().replaceAll('_', '-');
  return name === 'unspecified' ? unspecified : (name as T);
}

function enumPrefixOf(name: string, { enumPrefix = name }: Option): string {
  return flagNameOf(enumPrefix).toUpperCase().replaceAll('-', '_');
}

function toFields(table: OptionTable, settings: object): OptionFields {
  const fields: OptionFields = {};
  for (const [name, option] of Object.entries(table)) {
    const value = settings[name as never];
    if (value === undefined) continue;
    fields[name] = option.type.isEnum
      ? toEnum(enumPrefixOf(name, option), value)
      : (option.type.write?.(value, settings) ?? value);
  }
  return fields;
}

/** A field that is not set arrives as 0, false or empty. */
function fromFields<Table extends OptionTable>(
  table: Table,
  fields: OptionFields,
  flagStart?: string,
): Settings<Table> {
  const givenOf = (name: string, option: Option): unknown => {
    const field = fields[name];
    if (!field || (Array.isArray(field) && field.length === 0)) return undefined;
    return option.type.isEnum ? fromEnum(enumPrefixOf(name, option), field as string, undefined) : field;
  };
  return readOptions(table, givenOf, flagStart);
}

export function toSubmitMessage(spec: JobSpec, requestId: string): SubmitMessage {
  const input = ({ source, ...settings }: InputSpec): InputMessage => {
    const fields = toFields(INPUT_OPTIONS, settings);
    if (source.kind === 'uploads') return { uploads: { uploadIds: source.ids }, ...fields };
    if (source.kind === 'url') return { url: source.url, ...fields };
    return { clusterPath: CLUSTER_SCHEME + (source as Source & { kind: 'cluster' }).path, ...fields };
  };
  return {
    requestId,
    left: input(spec.left),
    right: spec.right ? input(spec.right) : null,
    output: toEnum('OUTPUT', spec.output),
    ...toFields(REQUEST_OPTIONS, spec),
  };
}

export function fromSubmitMessage(message: SubmitMessage): JobSpec {
  return checkJobSpec({
    left: fromInputMessage(message.left ?? {}, 'left'),
    right: message.right ? fromInputMessage(message.right, 'right') : undefined,
    output: fromEnum('OUTPUT', message.output, message.groupBy?.length || message.outputFolder ? 'rows' : 'pairs'),
    ...fromFields(REQUEST_OPTIONS, message),
  });
}

function fromInputMessage(message: InputMessage, side: Side): InputSpec {
  const { boxes, uploads, clusterPath, geojson, url } = message;
  let source: Source;
  if (boxes) {
    source = { kind: 'boxes', boxes: Float64Array.from(boxes.boxes.flatMap((b) => [b.xmin, b.ymin, b.xmax, b.ymax])) };
  } else if (uploads?.uploadIds.length) {
    source = { kind: 'uploads', ids: uploads.uploadIds };
  } else if (geojson) {
    source = { kind: 'bytes', name: `${side}.geojson`, bytes: Buffer.from(geojson) };
  } else if (url) {
    source = { kind: 'url', url };
  } else if (clusterPath) {
    source = { kind: 'cluster', path: clusterPath.replace(new RegExp(`^${CLUSTER_SCHEME}`), '') };
  } else {
    throw new UsageError(`The ${side} input needs boxes, GeoJSON, uploads, a URL or a cluster path.`);
  }
  return { source, ...fromFields(INPUT_OPTIONS, message, `--${side}-`) };
}

export function toJobMessage({
  id,
  state,
  output,
  right,
  finishedAt,
  progress,
  stats,
  failure,
  types,
  geometry,
  ...same
}: JobView): JobMessage {
  return {
    ...same,
    jobId: id,
    columnTypes: types?.map(nameOfType) ?? [],
    arrowSchema: types?.length ? encodeSchema(fieldsOf({ columns: same.columns, types, geometry })) : undefined,
    geometry: geometry ?? null,
    state: toEnum('JOB_STATE', state),
    output: toEnum('OUTPUT', output),
    right: right ?? '',
    finishedAt: finishedAt ?? '',
    progress: progress ?? null,
    stats: stats
      ? {
          ...stats,
          leftRows: stats.rows.left,
          rightRows: stats.rows.right,
          leftUnread: stats.unread?.left,
          rightUnread: stats.unread?.right,
          explanation: JSON.stringify(stats.explanation) ?? '',
        }
      : null,
    failure: failure ?? null,
  };
}

export function fromJobMessage({
  jobId,
  state,
  output,
  columnTypes,
  arrowSchema,
  geometry,
  ...message
}: JobMessage): JobView {
  // A coordinator of the first release says only the names of the types, and has only the plan of ranges.
  const types = arrowSchema?.length
    ? decodeSchema(arrowSchema).map(({ type }) => type)
    : message.columns.map((_, column) => typeNamed(columnTypes[column]));
  const toPlan = ({ kind, streamed, ...same }: JobStats['plan']): JobStats['plan'] => ({
    kind: kind || 'ranges',
    ...(streamed && { streamed }),
    ...same,
  });
  const toStats = ({
    leftRows,
    rightRows,
    explanation,
    parts,
    leftUnread,
    rightUnread,
    ...same
  }: NonNullable<JobMessage['stats']>): JobStats => ({
    ...same,
    plan: toPlan(same.plan),
    rows: { left: leftRows, right: rightRows },
    ...(parts && { parts }),
    ...(leftUnread && rightUnread && { unread: { left: leftUnread, right: rightUnread } }),
    ...(explanation && { explanation: JSON.parse(explanation) }),
  });
  return {
    id: jobId,
    state: fromEnum<JobState>('JOB_STATE', state, 'queued'),
    output: fromEnum<Output>('OUTPUT', output, 'pairs'),
    ...message,
    types,
    geometry: geometry
      ? {
          ...geometry,
          crs: geometry.crs || undefined,
          crsDefinition: geometry.crsDefinition || undefined,
          edges: geometry.edges || undefined,
          isRight: geometry.isRight || undefined,
        }
      : undefined,
    right: message.right || undefined,
    outputFolder: message.outputFolder || undefined,
    finishedAt: message.finishedAt || undefined,
    progress: message.progress ?? undefined,
    stats: message.stats ? toStats(message.stats) : undefined,
    failure: message.failure ? { ...message.failure, worker: message.failure.worker || undefined } : undefined,
  };
}

/** It reads the answer to `asStored`, which a coordinator of the first release does not know, and answers with cells. */
export function fromBatchMessage({ stored, left, right, cells, cellEnds }: BatchMessage): Batch {
  // Row numbers are copied, so that each side has a buffer of its own, as the batches of an embedded join have.
  if (stored?.length) {
    const batch = decodeBatch(stored);
    return { ...batch, left: batch.left.slice(), right: batch.right.slice() };
  }
  const words = (bytes: Uint8Array = NO_BYTES): Uint32Array => arrayOf(Uint32Array, new Uint8Array(bytes));
  const columns = cells && cellEnds?.length ? columnsOfCells({ bytes: cells, ends: words(cellEnds) }) : undefined;
  return { left: words(left), right: words(right), columns };
}
