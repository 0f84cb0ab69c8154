// Partial groups in the store.
import { pickAll } from '../../../formats/columns/gather.js';
import type { Room } from '../../../formats/columns/room.js';
import type { Grouping } from '../../../shared/job/refinement.js';
import { load, type Saved, save } from '../../../shared/temporary/saved.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { gatherColumns } from '../gather-columns.js';
import { loosened, type PartialGroups } from '../partials.js';

export interface SavedChunk extends Saved<PartialGroups> {
  rows: number;
}

/** The chunks that one task reads. */
export interface Bunch {
  chunks: SavedChunk[];
  grouping: Grouping;
  /** As `loosened` takes it. */
  differs: boolean[];
}

export function saveChunk(file: StoreFile, partials: PartialGroups): SavedChunk {
  return { ...save(file, partials), rows: partials[0].length };
}

/** The rows of all its chunks, as one table. */
export function loadBunch({ chunks, grouping, differs }: Bunch, room: Room): PartialGroups {
  const tables = chunks.map((chunk) =>
    loosened(load(chunk, room.array(Uint8Array, chunk.bytes)), differs, grouping, room),
  );
  const lengths = chunks.map(({ rows }) => rows);
  return tables.length === 1 ? tables[0] : gatherColumns(tables, pickAll(lengths, room), room);
}

export function totalOf(chunks: SavedChunk[], size: 'rows' | 'bytes'): number {
  return chunks.reduce((total, chunk) => total + chunk[size], 0);
}
