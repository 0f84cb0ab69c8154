// The script that a Node user would write: udsv to parse, flatbush to join. It prints the count.
//
//   node udsv-flatbush.js LEFT.csv RIGHT.csv
import { readFileSync } from 'node:fs';
import Flatbush from 'flatbush';
import { inferSchema, initParser } from 'udsv';

function readBoxes(file) {
  const text = readFileSync(file, 'utf8');
  const schema = inferSchema(text);
  const rows = initParser(schema).typedArrs(text);
  const boxes = new Float64Array(4 * rows.length);
  for (let row = 0; row < rows.length; row++) for (let i = 0; i < 4; i++) boxes[4 * row + i] = rows[row][i];
  return boxes;
}

// The smaller side is indexed, and the larger one searches it.
const [smaller, larger] = process.argv
  .slice(2, 4)
  .map(readBoxes)
  .sort((a, b) => a.length - b.length);
const index = new Flatbush(smaller.length / 4);
for (let at = 0; at < smaller.length; at += 4)
  index.add(smaller[at], smaller[at + 1], smaller[at + 2], smaller[at + 3]);
index.finish();
let pairs = 0;
for (let at = 0; at < larger.length; at += 4)
  pairs += index.search(larger[at], larger[at + 1], larger[at + 2], larger[at + 3]).length;
console.log(pairs);
