import type { Batch } from '../batch.js';

/** Turns a result into the bytes of a file. What a method returns is valid until the next call. */
export interface Writer {
  begin(columns: string[]): Uint8Array;
  write(batch: Batch): Uint8Array;
  /** What the user should know about what was written. */
  notes(): string[];
}
