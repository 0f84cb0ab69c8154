// Makes dist/bundle/ from the compiled modules: one script for the command and its threads, with its bytecode.
// A module in it is evaluated only when it is first imported.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { restoreConstants } from './bundle/constants.js';
import { licencesOf } from './bundle/licences.js';
import { choosePackages, deferStringWidth, keepModuleUrls } from './bundle/plugins.js';
import { PROJ_MODULE, shipProj } from './bundle/proj.js';

const ENTRIES = `module.exports = {
  command: () => require('./dist/cli/run-command.js'),
  tasks: () => require('./dist/worker/thread-entry.js'),
  workerChild: () => require('./dist/cli/local-cluster/worker-child.js'),
  natsKeeper: () => require('./dist/cli/local-cluster/nats-keeper.js'),
  pythonBridge: () => require('./dist/cli/python/bridge.js'),
  thread: () => require('./node_modules/piscina/dist/worker.js'),
};`;

const tables = await build({
  entryPoints: ['formats/flatgeobuf/tables.ts'],
  outfile: 'dist/formats/flatgeobuf/tables.js',
  bundle: true,
  format: 'esm',
  external: ['flatbuffers'],
  banner: { js: '// From the package flatgeobuf, whose licence is in dist/bundle/LICENSES.txt.' },
  preserveSymlinks: true,
  metafile: true,
});

const { outputFiles, metafile } = await build({
  stdin: { contents: ENTRIES, resolveDir: '.' },
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20.19',
  // A script that comes from bytecode cannot use import().
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: {
    js: `(function (module, require, __dirname) { 'use strict';
const bundleUrl = require('node:url').pathToFileURL(module.filename).href;`,
  },
  footer: { js: '})' },
  // piscina has a build for import and one for require, which would not share their state.
  alias: { piscina: './node_modules/piscina/dist/main.js' },
  plugins: [deferStringWidth, choosePackages, keepModuleUrls],
  preserveSymlinks: true,
  legalComments: 'none',
  metafile: true,
  write: false,
});
const text = restoreConstants(outputFiles[0].text);

const files = {
  'package.json': '{ "type": "commonjs" }\n',
  'sweepjoin.js': text,
  'sweepjoin.bytecode': bytecodeOf(text),
  // piscina starts each thread from the worker.js beside its own code, and that imports the tasks.
  'worker.js': "require('./load.js').thread();\n",
  'thread-entry.js': "module.exports = require('./load.js').tasks().default;\n",
  'worker-child.js': "require('./load.js').workerChild();\n",
  'nats-keeper.js': "require('./load.js').natsKeeper();\n",
  'python-bridge.js': "require('./load.js').pythonBridge();\n",
  'LICENSES.txt': licencesOf([PROJ_MODULE, ...Object.keys({ ...tables.metafile.inputs, ...metafile.inputs })]),
};
mkdirSync('dist/bundle', { recursive: true });
for (const [name, contents] of Object.entries(files)) writeFileSync(`dist/bundle/${name}`, contents);
copyFileSync('scripts/bundle/load.cjs', 'dist/bundle/load.js');
shipProj();

/** V8 takes bytecode only under the flags that it was saved with, so the flag is put back first. */
function bytecodeOf(source) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename: 'sweepjoin.js' });
  setFlagsFromString('--lazy');
  return script.createCachedData();
}
