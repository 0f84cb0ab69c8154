import { inTurn } from '../../shared/runtime/concurrency.js';

/** A folder on a disk or in an object store. Names are relative to it. Failures are StorageErrors that name it. */
export interface Folder {
  /** As messages show it. */
  readonly location: string;
  /** What it holds: on a disk only at its top, and in an object store at any depth. */
  names(): AsyncIterable<string>;
  has(name: string): Promise<boolean>;
  /** Makes a folder in it. True if this one had to be made too. */
  makeFolder(name: string): Promise<boolean>;
  /** It never makes a folder. A chunk may be reused once the next is asked for. */
  write(name: string, chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<void>;
  read(name: string, from: number, length: number): Promise<Uint8Array>;
  /** Has a file appear whole under another name. It may or may not keep its old one. */
  rename(from: string, to: string): Promise<void>;
  /** It is no failure if what these two remove is not there. */
  remove(name: string): Promise<void>;
  removeFolder(name: string): Promise<void>;
  removeIfEmpty(): Promise<void>;
}

/** An object store takes long to answer, but takes many requests at once. */
const REQUESTS_AT_ONCE = 16;

export async function forEachAtOnce<Item>(items: Item[], use: (item: Item) => Promise<void>): Promise<void> {
  for await (const _ of inTurn(items, REQUESTS_AT_ONCE, use));
}
