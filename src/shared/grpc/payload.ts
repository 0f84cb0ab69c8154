// Tasks and reports between a coordinator and its workers.
import { bytesOf, columnOf } from '../columns.js';

export interface Payload {
  json: string;
  columns: Buffer[];
}

export function toPayload(value: unknown): Payload {
  const columns: Buffer[] = [];
  const json = JSON.stringify(value ?? null, (_, item) => {
    if (item instanceof Float64Array) return { $doubles: columns.push(bytesOf(item)) - 1 };
    return typeof item === 'number' && !Number.isFinite(item) ? { $number: String(item) } : item;
  });
  return { json, columns };
}

export function fromPayload<T>({ json, columns }: Payload): T {
  return JSON.parse(json, (_, item) => {
    if (item?.$doubles !== undefined) return columnOf(Float64Array, columns[item.$doubles]).slice();
    return item?.$number === undefined ? item : Number(item.$number);
  });
}

export interface Heartbeat {
  workerId: string;
  address: string;
  threads: number;
  memory: number;
  release: string;
}

export interface HeartbeatAnswer {
  runningJobs: string[];
}

export const HEARTBEAT_MILLISECONDS = 1000;
