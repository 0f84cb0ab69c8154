// A file is written in two parts. Encoders, on any threads, turn rows into pieces. One writer puts those in order.

import type { Piece } from '../shared/table/batch.js';
import { type Column, NO_BYTES } from '../shared/table/column.js';
import type { Schema } from '../shared/table/schema.js';

export interface WriterOptions {
  format: string;
  escapeFormulas: boolean;
  /** For a format that names its layers. */
  layerName?: string;
  /** The columns of times from text that name a zone in some other file of the same result. */
  zoned?: number[];
}

/** It keeps nothing from one call to the next but memory, so its pieces may go into the file in any order. */
export interface Encoder<Facts = unknown> {
  /** There is at least one row. The piece's bytes are valid until the next call. */
  encode(columns: Column[], rows: number): Piece<Facts>;
}

/** Each method returns the next bytes of the file. */
export interface Writer<Facts = unknown> {
  begin(): Uint8Array;
  add(piece: Piece<Facts>): Uint8Array;
  end(): Uint8Array;
  /** Of a format that cannot be streamed: the bytes that follow those of `end`. Each is valid until the next. */
  heldBack?(): Iterable<Uint8Array>;
  /** Removes its temporary files, whether or not it got to the end. */
  close?(): void;
  /** What the user should know about what was written. */
  notes(): string[];
}

/** The writer of a format whose pieces need no footer, and whose facts are notes. */
export function appendingWriter(header: Uint8Array, firstNotes: string[]): Writer<string[]> {
  const notes = new Set(firstNotes);
  return {
    begin: () => header,
    add({ bytes, facts }) {
      for (const note of facts) notes.add(note);
      return bytes;
    },
    end: () => NO_BYTES,
    notes: () => [...notes],
  };
}

/** What the module of a format that can be written exports. */
export interface Writing<Facts = unknown> {
  createEncoder(schema: Schema, options: WriterOptions): Encoder<Facts> | Promise<Encoder<Facts>>;
  createWriter(schema: Schema, options: WriterOptions): Writer<Facts> | Promise<Writer<Facts>>;
}
