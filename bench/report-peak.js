// Loaded with --import: prints the process's peak resident memory as it ends.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(2, `peak ${process.resourceUsage().maxRSS * 1024}\n`));
