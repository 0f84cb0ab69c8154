// Against PostGIS, in a server of its own that pg_virtualenv makes and removes.
import { execFileSync } from 'node:child_process';
import { script } from '../setup.js';

const SETTINGS = ['shared_buffers=4GB', 'work_mem=512MB', 'maintenance_work_mem=1GB', 'max_wal_size=8GB', 'jit=off'];

execFileSync(
  'pg_virtualenv',
  [...SETTINGS.flatMap((setting) => ['-o', setting]), process.execPath, script('baseline/postgis.js')],
  { stdio: 'inherit' },
);
