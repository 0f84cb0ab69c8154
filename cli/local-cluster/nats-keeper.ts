// Runs nats-server and owns the cluster's temporary folder. nats-server cannot watch a parent by itself.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCause, UnavailableError, UsageError } from '../../shared/errors.js';
import { onAbort } from '../../shared/runtime/concurrency.js';
import { TemporaryFolder, temporaryFailure } from '../../shared/temporary/folder.js';
import { runAsChild } from './child.js';

/** Of what is free at the start. nats-server turns JetStream off if the disk fills, and workers need room on it too. */
const SHARE_OF_DISK = 0.5;

export interface NatsReady {
  url: string;
  folder: string;
}

runAsChild<object, NatsReady>(async (_, onReady, signal) => {
  const folder = new TemporaryFolder('cluster');
  try {
    await runNats(folder.path, onReady, signal);
  } finally {
    await folder.remove();
  }
});

async function runNats(folder: string, onReady: (ready: NatsReady) => void, signal: AbortSignal): Promise<void> {
  // The token keeps out the machine's other users, who could read it from a command line.
  const token = `t${randomBytes(24).toString('hex')}`;
  const config = join(folder, 'nats.conf');
  const { bavail, bsize } = await statfs(folder);
  const limit = Math.floor(SHARE_OF_DISK * bavail * bsize);
  const settings = `authorization { token: "${token}" }\njetstream { max_file_store: ${limit} }\n`;
  await writeFile(config, settings).catch((error) => {
    throw temporaryFailure('start a cluster in', error);
  });
  const program = process.env.SWEEPJOIN_NATS_SERVER || 'nats-server';
  const args = ['--config', config, '--jetstream', '--store_dir', folder, '--addr', '127.0.0.1', '--port', '-1'];
  const server = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  // Its store is about to be removed, so there is nothing for it to save.
  onAbort(signal, () => server.kill('SIGKILL'));

  let log = '';
  let isReady = false;
  server.stderr.on('data', (text) => {
    if (isReady) return;
    log += text;
    isReady = log.includes('Server is ready');
    if (isReady) onReady({ url: `nats://${token}@${/client connections on (\S+)/.exec(log)?.[1]}`, folder });
  });
  await once(server, 'close').catch((error) => {
    throw new UsageError(
      `Cannot start ${program}: ${error.code === 'ENOENT' ? 'it is not installed' : systemCause(error)}. ` +
        'Install it with "apt install nats-server" or "brew install nats-server", or from https://nats.io/download, ' +
        'or set SWEEPJOIN_NATS_SERVER to its path.',
    );
  });
  if (!signal.aborted) throw new UnavailableError(`${program} ended: ${log.trim().split('\n').at(-1)}`);
}
