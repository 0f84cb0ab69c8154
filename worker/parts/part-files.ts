// From pieces to the files of parts.
import { basename } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { writingOf } from '../../formats/formats.js';
import type { Writer } from '../../formats/writer.js';
import type { Attempt, Staged } from '../../shared/job/join-tasks.js';
import type { PartWriting } from '../../shared/job/outcome.js';
import { type MergeTask, stagedName } from '../../shared/job/parts.js';
import { inTurn } from '../../shared/runtime/concurrency.js';
import type { Piece } from '../../shared/table/batch.js';
import type { Staging } from './staging.js';

/** An attempt whose pieces come to less than this share of a part, or to less than this, leaves them to a merge. */
const LEAST_SHARE = 1 / 8;
const LEAST_BYTES = 2 ** 24;

/** What one attempt writes into the staging folder. */
export class PartFiles {
  readonly notes = new Set<string>();
  private readonly staging: Staging;
  private readonly attempt: Attempt;
  private readonly writing: PartWriting;
  private count = 0;

  constructor(staging: Staging, attempt: Attempt, writing: PartWriting) {
    this.staging = staging;
    this.attempt = attempt;
    this.writing = writing;
  }

  add(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<void> {
    return this.staging.write(stagedName(this.attempt, this.count++), chunks);
  }

  /** `staging` is the same folder, under a signal that has not been aborted. */
  async removeFrom(staging: Staging): Promise<void> {
    for (let part = 0; part < this.count; part++) await staging.remove(stagedName(this.attempt, part));
  }

  /** Writes parts, or else stages the pieces as they are. Undefined if there are none. */
  async addUnlessFew(pieces: AsyncGenerator<Piece>): Promise<Staged | undefined> {
    const first: Piece[] = [];
    for (let room = Math.min(LEAST_BYTES, LEAST_SHARE * this.writing.partBytes); room > 0; ) {
      const { done, value } = await pieces.next();
      if (done) return first.length === 0 ? undefined : this.addAsTheyAre(first);
      first.push(value);
      room -= value.bytes.length;
    }
    return this.addParts(following(first, pieces));
  }

  /** With `atLeastOne`, no pieces make a part with no rows. */
  async addParts(pieces: AsyncGenerator<Piece>, atLeastOne = false): Promise<Staged> {
    const { encoding, partBytes, location } = this.writing;
    const { createWriter } = await writingOf(encoding.format);
    let next: IteratorResult<Piece>;
    async function* bytesOf(writer: Writer): AsyncGenerator<Uint8Array> {
      yield writer.begin();
      for (let bytes = 0; !next.done && bytes < partBytes; next = await pieces.next()) {
        bytes += next.value.bytes.length;
        yield writer.add(next.value);
      }
      yield writer.end();
      yield* writer.heldBack?.() ?? [];
    }
    try {
      for (next = await pieces.next(); !next.done || (atLeastOne && this.count === 0); ) {
        const writer = await createWriter(encoding.schema, { ...encoding, layerName: basename(location) });
        await this.add(bytesOf(writer)).finally(() => writer.close?.());
        for (const note of writer.notes()) this.notes.add(note);
      }
      return { parts: this.count };
    } finally {
      await pieces.return(undefined);
    }
  }

  private async addAsTheyAre(pieces: Piece[]): Promise<Staged> {
    const bytes = serialize(pieces);
    await this.add([bytes]);
    return { bytes: bytes.length };
  }
}

async function* following(first: Piece[], rest: AsyncGenerator<Piece>): AsyncGenerator<Piece> {
  try {
    yield* first.splice(0);
    yield* rest;
  } finally {
    await rest.return(undefined);
  }
}

/** The pieces that some attempts have staged, in their order. */
export async function* stagedPieces(staging: Staging, sources: MergeTask['sources']): AsyncGenerator<Piece> {
  const largest = Math.max(...sources.map(({ staged }) => staged.bytes as number));
  const atOnce = Math.max(2, Math.min(16, Math.floor(LEAST_BYTES / largest)));
  const files = inTurn(sources, atOnce, ({ attempt, staged }) =>
    staging.read(stagedName(attempt), 0, staged.bytes as number),
  );
  for await (const file of files) yield* deserialize(file) as Piece[];
}
