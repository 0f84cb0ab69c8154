// A child process that runs the bundled command again and again, for `warmCommand` in command.js.
import { createRequire } from 'node:module';

const { runCommand } = createRequire(import.meta.url)('../../dist/bundle/load.js').command();
const printed = { stdout: [], stderr: [] };
for (const name of Object.keys(printed)) {
  // Each run adds a listener.
  process[name].setMaxListeners(0).write = (data, done) => {
    printed[name].push(Buffer.from(data));
    done?.();
    return true;
  };
}

process.on('message', async ({ words, cwd }) => {
  process.chdir(cwd);
  process.argv.splice(2, Infinity, ...words);
  process.exitCode = 0;
  await runCommand();
  const [stdout, stderr] = Object.values(printed).map((pieces) => Buffer.concat(pieces.splice(0)).toString());
  process.send({ status: process.exitCode, stdout, stderr });
});
