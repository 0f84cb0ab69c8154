// A name in the temporary folder says which process it belongs to, so that another can tell whether that one has died.

import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';

const UNKNOWN_BIRTH = '0';

/** Matches a mark. Its groups are the place, the process's number and its birth. */
export const MARK = '([0-9a-f]{10})-([1-9][0-9]{0,8})-([0-9a-f]{1,10})';

let own: { place: string; birth: string } | undefined;

export function ownMark(): string {
  const { place, birth } = ownIdentity();
  return `${place}-${process.pid}-${birth}`;
}

/** False in doubt. A process on another machine or in another container cannot be seen from here. */
export function hasDied(place: string, pid: number, birth: string): boolean {
  if (place !== ownIdentity().place) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return true;
  }
  // The number may have gone to a later process.
  const present = birthOf(pid);
  return birth !== UNKNOWN_BIRTH && present !== UNKNOWN_BIRTH && present !== birth;
}

function ownIdentity(): { place: string; birth: string } {
  own ??= {
    place: digest(hostname(), textOf('/etc/machine-id'), linkOf('/proc/self/ns/pid'), linkOf('/proc/self/ns/time')),
    birth: birthOf(process.pid),
  };
  return own;
}

/** Tells apart the processes that have had one number, where the system has a /proc of our own processes. */
function birthOf(pid: number): string {
  if (linkOf('/proc/self') !== String(process.pid)) return UNKNOWN_BIRTH;
  const status = textOf(`/proc/${pid}/stat`);
  const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
  const [state, startTime] = [fields[0], fields[19]];
  if (startTime === undefined) return UNKNOWN_BIRTH;
  // A zombie has died, and only waits for its parent to notice.
  return state === 'Z' ? state : digest(textOf('/proc/sys/kernel/random/boot_id'), startTime);
}

function digest(...parts: string[]): string {
  return createHash('sha256').update(parts.join('\n')).digest('hex').slice(0, 10);
}

function textOf(path: string): string {
  return orEmpty(() => readFileSync(path, 'latin1'));
}

function linkOf(path: string): string {
  return orEmpty(() => readlinkSync(path));
}

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}
