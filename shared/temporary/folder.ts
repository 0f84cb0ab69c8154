// The only module that makes names in the temporary folder.
import { randomUUID } from 'node:crypto';
import { lstatSync, mkdtempSync, openSync, readdirSync, rmSync, unlinkSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StorageError, systemCause } from '../errors.js';
import { hasDied, MARK, ownMark } from './owner.js';

const OUR_NAME = new RegExp(`^sweepjoin-[a-z]+-${MARK}-`);

/** A process that is still ending may be making or removing files in a folder. */
const REMOVAL = { recursive: true, force: true, maxRetries: 10 };

const present = new Set<string>();
let lastCleared: string | undefined;

/** The error for a failure to `act` on the temporary folder, as in "copy an input to". */
export function temporaryFailure(act: string, error: unknown, advice = 'Point TMPDIR elsewhere.'): StorageError {
  return new StorageError(`Cannot ${act} ${tmpdir()}: ${systemCause(error)}. ${advice}`);
}

/** A folder that only this user can open, for files that must have a path. All else goes to a `Store`. */
export class TemporaryFolder {
  readonly path: string;

  /** `purpose` is a word in small letters. */
  constructor(purpose: string) {
    try {
      this.path = mkdtempSync(prefixFor(purpose));
    } catch (error) {
      throw temporaryFailure('make a folder in', error);
    }
    if (present.size === 0) process.on('exit', removePresent);
    present.add(this.path);
  }

  /** Like `removeNow`, without holding up the thread while large files go. */
  async remove(): Promise<void> {
    await rm(this.path, REMOVAL).catch(() => {});
    this.removeNow();
  }

  removeNow(): void {
    removeQuietly(this.path);
    present.delete(this.path);
    if (present.size === 0) process.off('exit', removePresent);
  }
}

/** The descriptor of a new file. It has no name once it is open, so it is gone however the process ends. */
export function openNameless(): number {
  const path = prefixFor('spill') + randomUUID();
  const descriptor = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return descriptor;
}

/** Removes what this user's killed processes have left. A process looks once. */
export function removeLeftovers(): void {
  const folder = tmpdir();
  if (folder === lastCleared) return;
  lastCleared = folder;
  try {
    for (const name of readdirSync(folder)) {
      const [, place, pid, birth] = OUR_NAME.exec(name) ?? [];
      if (!place) continue;
      const path = join(folder, name);
      const owner = lstatSync(path, { throwIfNoEntry: false })?.uid;
      if (owner === (process.geteuid?.() ?? 0) && hasDied(place, Number(pid), birth)) removeQuietly(path);
    }
  } catch {
    // Most joins need no temporary folder. One that does says what is wrong with it.
  }
}

function prefixFor(purpose: string): string {
  return join(tmpdir(), `sweepjoin-${purpose}-${ownMark()}-`);
}

function removePresent(): void {
  for (const path of present) removeQuietly(path);
}

function removeQuietly(path: string): void {
  try {
    rmSync(path, REMOVAL);
  } catch {
    // The next start tries again.
  }
}
