// Tells apart two workers' copies of a file. Its time cannot, since that differs between honest copies.
import { open, stat } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import type { FileVersion } from '../../shared/job/layer.js';

const BLOCK_BYTES = 1 << 16;
const BLOCKS_OF_FILE = { least: 3, most: 256 };
const BLOCKS_OF_INPUT = 4096;

/** How many blocks to compare of each of an input's files. */
export function blocksForEach(files: number): number {
  return Math.max(BLOCKS_OF_FILE.least, Math.min(BLOCKS_OF_FILE.most, Math.floor(BLOCKS_OF_INPUT / files)));
}

/** The blocks are spread evenly from its first byte to its last, and cover a small file whole. It is missing if its size is -1. */
export async function sampleVersion(path: string, blocks: number): Promise<FileVersion> {
  const found = await stat(path).catch(() => undefined);
  // Opening a pipe would wait for its writer.
  const file = found?.isFile() ? await open(path).catch(() => undefined) : undefined;
  if (!found || !file) return { size: -1, blocks };
  const { size } = found;
  const block = Buffer.allocUnsafe(Math.min(size, BLOCK_BYTES));
  const count = Math.min(blocks, Math.ceil(size / BLOCK_BYTES));
  let digest = 0;
  try {
    for (let i = 0; i < count; i++) {
      const { bytesRead } = await file.read(
        block,
        0,
        block.length,
        Math.floor(((size - block.length) * i) / (count - 1 || 1)),
      );
      digest = crc32(block.subarray(0, bytesRead), digest);
    }
  } finally {
    await file.close();
  }
  return { size, digest, blocks };
}
