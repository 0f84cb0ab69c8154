import { setFlagsFromString } from 'node:v8';

/** Just below the largest block by which glibc adjusts itself. */
const BLOCK_BYTES = 31 * 2 ** 20;

/**
 * Every message is copied through several short-lived buffers. glibc hands their memory back to the system
 * as they are collected, and the next ones pay for touching it afresh. Once it has seen one large block
 * freed, it keeps twice that much. The block is never touched, so it costs nothing.
 */
export function keepMessageMemory(): void {
  Buffer.allocUnsafeSlow(BLOCK_BYTES);
}

/**
 * V8 counts those buffers against a limit that follows the size of its heap. A server's heap is small,
 * so it would run a full collection every few messages. Only for servers: a library leaves its host's heap alone.
 */
export function collectLessOften(): void {
  setFlagsFromString('--heap-growing-percent=400');
}
