// Copies what the built command needs at run time, and no more, to a folder. The Python package carries that.
//
//   node scripts/pack-engine.js FOLDER
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';

const LICENCE = /^(licen[cs]e|notice|copying)/i;
const CODE_OR_DATA = /\.(c?js|mjs|json|wasm|proto)$/;
const NOT_RUN = /^(node_modules|\..*|tests?|__tests__|docs?|examples?|benchmarks?|scripts|coverage|browser)$/;

const target = process.argv[2];
const manifestOf = (folder) => JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8'));

function copy(source, keeps = () => true) {
  const filter = (file) => file === source || keeps(file, statSync(file).isDirectory());
  cpSync(source, path.join(target, source), { recursive: true, dereference: true, filter });
}

/** Finds a package as Node does, so that each gets the version of its dependencies that it was installed with. */
function folderOf(name, from) {
  const folder = path.join(from, 'node_modules', name);
  if (existsSync(folder)) return folder;
  if (from === '.') throw new Error(`${name} is not installed.`);
  return folderOf(name, path.dirname(from));
}

const { name, version, license, type, engines, dependencies } = manifestOf('.');
for (const source of ['LICENSE', 'proto', 'dist/bundle', 'dist/cli/main.js']) copy(source);
writeFileSync(path.join(target, 'package.json'), JSON.stringify({ name, version, license, type, engines }));
// The bundle has all our modules, and finds its data beside where they were.
copy('dist', (file, isFolder) => isFolder || !/\.(js|ts|map)$|^\./.test(path.basename(file)));

const bundle = readFileSync('dist/bundle/sweepjoin.js', 'utf8');
const loaded = Object.keys(dependencies).filter((name) => new RegExp(`require\\("${name}["/]`).test(bundle));
const packages = new Set(loaded.map((name) => folderOf(name, '.')));
for (const folder of packages) {
  copy(folder, (file, isFolder) => {
    const name = path.basename(file);
    return isFolder ? !NOT_RUN.test(name) : LICENCE.test(name) || CODE_OR_DATA.test(name);
  });
  for (const name of Object.keys(manifestOf(folder).dependencies ?? {}))
    if (!name.startsWith('@types/')) packages.add(folderOf(name, folder));
}
