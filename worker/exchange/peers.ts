import type { PullRequest, ShapesRequest } from '../../shared/job/pulls.js';

/** Gives shared memory of so many bytes, which starts at a multiple of 8. */
export type RoomFor = (bytes: number) => Uint8Array;

/** What a worker asks of another, or of itself. */
export interface RowServer {
  /** The parcels come in the order of their splits. Those that are not in shared memory already get room. */
  pullRows(request: PullRequest, signal: AbortSignal, roomFor: RoomFor): AsyncIterable<Uint8Array>;
  /** The bytes of each shape, in turn. */
  pullShapes(request: ShapesRequest, signal: AbortSignal, roomFor: RoomFor): AsyncIterable<Uint8Array>;
}

/** A worker's place among its peers. */
export interface Peers {
  ownAddress: string;
  at(address: string): RowServer;
}
