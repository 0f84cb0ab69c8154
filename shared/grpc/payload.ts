// Tasks and reports between a coordinator and its workers.

import { UsageError } from '../errors.js';
import { arrayOf, bytesOf } from '../table/bytes.js';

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
  const revive = (_: string, item: { $doubles?: number; $number?: string } | null): unknown => {
    if (item?.$doubles !== undefined) return arrayOf(Float64Array, columns[item.$doubles]).slice();
    return item?.$number === undefined ? item : Number(item.$number);
  };
  try {
    return JSON.parse(json, revive);
  } catch {
    throw new UsageError('The payload is not a task.');
  }
}

export interface Heartbeat {
  workerId: string;
  address: string;
  threads: number;
  memory: number;
  usedMemory: number;
  release: string;
  draining: boolean;
  cutOff: boolean;
}

export interface HeartbeatAnswer {
  runningJobs: string[];
  heartbeatMilliseconds: number;
  mayLeave: boolean;
}

/** After this many, either end takes the other for lost. */
export const MISSED_HEARTBEATS = 10;
