// Reading the lakes in each format, beside GDAL, and how time and memory grow with the rows.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileOf } from '../exact-joins.js';
import {
  CLI,
  DATA,
  geometricMean,
  median,
  megabytes,
  printTable,
  rounds,
  runNode,
  seconds,
  timed,
  times,
} from '../setup.js';

const LAKES = 538_584;
const FOLDER = path.join(DATA, 'formats');
const NOTHING = path.join(FOLDER, 'nothing.f64');

/** How ogr2ogr writes each. Debian's GDAL has no Parquet, so that one is ours. */
const FORMATS = {
  csv: ['-lco', 'GEOMETRY=AS_WKT'],
  geojson: ['-lco', 'COORDINATE_PRECISION=5'],
  geojsonl: ['-f', 'GeoJSONSeq'],
  shp: [],
  fgb: [],
  gpkg: [],
  parquet: undefined,
};

function lakesAs(format, rows) {
  const file = path.join(FOLDER, `lakes-${rows}.${format}`);
  if (fs.existsSync(file)) return file;
  if (!FORMATS[format]) runNode(CLI, 'join', lakesAs('fgb', rows), NOTHING, '--how', 'anti', '-o', file);
  else
    execFileSync(
      'ogr2ogr',
      [
        file,
        fileOf('lakes'),
        '-limit',
        String(rows),
        '-nlt',
        format === 'shp' ? 'POLYGON' : 'GEOMETRY',
        ...FORMATS[format],
      ],
      { stdio: 'ignore' },
    );
  return file;
}

/** A join with nothing, which reads the shapes and their one column, and writes no row. */
function read(file, rows) {
  const run = runNode(
    CLI,
    'join',
    file,
    NOTHING,
    '--how',
    'semi',
    '--select',
    'id',
    '--left-crs',
    'EPSG:4326',
    '--stats',
    `${NOTHING}.json`,
  );
  assert.equal(JSON.parse(fs.readFileSync(`${NOTHING}.json`)).rows.left, rows);
  return run;
}

fs.mkdirSync(FOLDER, { recursive: true });
fs.writeFileSync(NOTHING, '');
const ratios = [];
const table = [];
for (const format of Object.keys(FORMATS)) {
  const tenth = Math.round(LAKES / 10);
  const [whole, small] = [lakesAs(format, LAKES), lakesAs(format, tenth)];
  const runs = [];
  for (const _ of rounds(() => {})) {
    const gdal =
      FORMATS[format] &&
      (await timed(() => execFileSync('ogr2ogr', ['-f', 'Memory', 'lakes', whole], { stdio: 'ignore' })));
    runs.push({ gdal: gdal?.seconds, ours: read(whole, LAKES), small: read(small, tenth) });
  }
  const of = (pick) => median(runs.map(pick));
  const ratio = FORMATS[format] && of(({ gdal, ours }) => gdal / ours.seconds);
  if (ratio) ratios.push(ratio);
  const growth = ['seconds', 'peak'].map((measure) => times(of((run) => run.ours[measure] / run.small[measure])));
  table.push([
    format,
    megabytes(fs.statSync(whole).size),
    seconds(of(({ ours }) => ours.seconds)),
    ratio ? times(ratio) : '',
    ...growth,
  ]);
}
printTable(
  'Reading the lakes',
  ['Format', 'File', 'Time', 'Speed-up over ogr2ogr', 'Time for ten times the rows', 'Memory for them'],
  [...table, ['Geometric mean', '', '', times(geometricMean(ratios)), '', '']],
);
