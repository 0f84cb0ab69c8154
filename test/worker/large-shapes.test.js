import { expect, test } from 'vitest';
import { freshRoom } from '../../dist/formats/columns/room.js';
import { LargeShapes } from '../../dist/worker/exchange/large-shapes.js';
import { selectRows } from '../../dist/worker/exchange/select-rows.js';
import { Allotment } from '../../dist/worker/memory/allotment.js';
import { Memory } from '../../dist/worker/memory/memory.js';
import { fromChunks, inChunks } from '../../dist/worker/server/chunks.js';

test('a large shape travels once, however many ranges have its row', async () => {
  const shape = new Uint8Array(Float64Array.from({ length: 200_000 }, (_, i) => i).buffer);
  const block = {
    boxes: Float64Array.of(0, 0, 1, 1),
    shapes: { values: shape, offsets: Uint32Array.of(0, shape.length) },
  };
  const kept = new LargeShapes(new Allotment(new Memory(1e9, () => {})));
  let pulls = 0;
  const pull = (_worker, _shapes, _signal, roomFor) => {
    pulls++;
    return fromChunks(inChunks([shape]), roomFor);
  };
  const ranges = Array.from({ length: 8 }, async () => {
    const [parcel] = selectRows([[{ block, index: 0, firstRow: 0, places: Uint32Array.of(0) }]], freshRoom);
    const sent = parcel.block.shapes.values;
    expect(sent).toHaveLength(24);
    await kept.resolve([parcel], [{ worker: 'peer' }], pull, new AbortController().signal);
    const [page, start] = new Float64Array(sent.buffer);
    return new Float64Array(kept.pages[page].buffer, start, 200_000)[199_999];
  });
  expect(await Promise.all(ranges)).toEqual(Array(8).fill(199_999));
  expect(pulls).toBe(1);
});
