import type { Store, StoreFile } from '../../shared/temporary/store.js';

const LEAST_SPLITS = 4;

/** A file takes this share of the splits so far, so that a large input needs few files too. */
const SHARE = 1 / 16;

/** The files that scanned splits wait in. There are several, so that their space comes back as the splits are packed. */
export class SpillFiles {
  private readonly store: Store;
  private readonly users = new Map<StoreFile, number>();
  private open: StoreFile | undefined;
  private splits = 0;

  constructor(store: Store) {
    this.store = store;
  }

  /** The file for one more split. */
  enter(): StoreFile {
    const users = (this.open && this.users.get(this.open)) ?? Infinity;
    const hasRoom = users < Math.max(LEAST_SPLITS, SHARE * this.splits++);
    if (!this.open || !hasRoom) this.open = this.store.open();
    this.users.set(this.open, hasRoom ? users + 1 : 1);
    return this.open;
  }

  leave(file: StoreFile): void {
    const users = (this.users.get(file) as number) - 1;
    this.users.set(file, users);
    if (users > 0) return;
    this.users.delete(file);
    this.store.free(file);
  }
}
