import { copyFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import sqlite, { type Database } from 'node-sqlite3-wasm';
import { Malformed } from '../../../geometry/draft.js';
import { messageOf } from '../../../shared/errors.js';
import { TemporaryFolder, temporaryFailure } from '../../../shared/temporary/folder.js';
import type { InputFile } from '../../sources/input-file.js';

/**
 * The library locks a database by making a folder beside it, which a read-only folder forbids and which would keep
 * threads from reading at once. So each reader opens a link to it, in a folder of its own.
 */
export function withDatabase<T>(file: InputFile, use: (database: Database) => T): T {
  const folder = new TemporaryFolder('gpkg');
  const path = join(folder.path, 'layer');
  let database: Database | undefined;
  try {
    if (file.path) symlinkSync(resolve(file.path), path);
    else writeFileSync(path, file.read(0, file.size));
    const log = file.companion('wal')?.path;
    if (log) copyFileSync(log, `${path}-wal`);
    database = new sqlite.Database(path, { readOnly: true });
    // Without shared memory, this is the only way to read a file that has a write-ahead log.
    database.exec('pragma locking_mode = exclusive; pragma trusted_schema = off');
    return use(database);
  } catch (error) {
    if (!database && (error as NodeJS.ErrnoException).syscall) throw temporaryFailure('copy an input to', error);
    if (!(error instanceof sqlite.SQLite3Error)) throw error;
    throw new Malformed(`it is damaged, or is no GeoPackage of features: ${messageOf(error)}`);
  } finally {
    database?.close();
    folder.removeNow();
  }
}
