// Loaded with --import: prints the process's peak resident memory as it ends.
import { readFileSync, writeSync } from 'node:fs';

// Not maxRSS, which on Linux starts from that of the parent.
process.on('exit', () => writeSync(2, `peak ${1024 * /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status'))[1]}\n`));
