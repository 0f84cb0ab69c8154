import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RangeCache } from '../../dist/formats/remote/range-cache.js';
import { PAGE_BYTES } from '../../dist/formats/sources/remote-bytes.js';
import { noise } from '../support/points.js';

const bytes = noise(2 ** 24);
const { signal } = new AbortController();

function fileOf(content) {
  const get = async ({ range }) => {
    const [start, last] = range.match(/\d+/g).map(Number);
    const middle = (start + last) >> 1;
    const body = Readable.from([content.subarray(start, middle), content.subarray(middle, last + 1)]);
    const headers = { 'content-range': `bytes ${start}-${last}/${content.length}` };
    return Object.assign(body, { statusCode: 206, headers });
  };
  return { name: 'a', version: { size: content.length, validator: '"a"' }, get, onFetched() {}, content };
}

test('tasks that want more than the cache holds all end, and find the bytes that they asked for', async () => {
  const range = fc.record({ file: fc.nat(2), start: fc.nat(15e6), length: fc.integer({ min: 1, max: 9e6 }) });
  const property = fc.asyncProperty(
    fc.array(fc.tuple(range, range, range), { minLength: 6, maxLength: 8 }),
    async (tasks) => {
      const cache = new RangeCache(0, signal);
      const files = [0, 1, 2].map((shift) => fileOf(bytes.subarray(shift)));
      const rangeOf = ({ file, start, length }) => ({ file: files[file], start, end: Math.min(16e6, start + length) });
      const check = async (extents, wanted) => {
        expect(extents[0].start <= wanted.start && wanted.start < extents[0].end).toBe(true);
        for (const { start, end, pages, filled } of extents) {
          await filled;
          const held = Buffer.concat(
            pages.map((page) => new Uint8Array(cache.memory, page * PAGE_BYTES, PAGE_BYTES)),
            end - start,
          );
          expect(held.equals(wanted.file.content.subarray(start, end))).toBe(true);
        }
      };
      // There is one thread, which the tasks take in turn.
      let thread = Promise.resolve();
      const run = async ([first, second, third]) => {
        const ahead = await cache.pinAhead([first], signal);
        thread = thread.then(async () => {
          const now = await cache.pinNow([second], signal);
          cache.warm([third]);
          await check(now, second);
          await check(ahead, first);
          cache.unpin([...ahead, ...now]);
        });
        await thread;
      };
      await Promise.all(tasks.map((ranges) => run(ranges.map(rangeOf))));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 8 });
});
