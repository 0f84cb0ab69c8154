// Files that other programs wrote, of which a join reads only a part.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { collect } from '../support/boxes.js';
import { lacks } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { engineForTests } from '../support/layers.js';
import { lacksPython, python } from '../support/python.js';
import { startFileServer } from '../support/relay.js';

const engine = await engineForTests();

const ROWS = 36_000;
const places = Array.from({ length: ROWS }, (_, id) => `${id},${id / 100 - 180},${(id % 160) - 80}\n`);
const pathOf = folderWith(
  {
    'places.csv': `id,lon,lat\n${places.join('')}`,
    'zones.csv': 'zone,xmin,ymin,xmax,ymax\nPT,-9.5,37,-6,42\nNZ,166,-47,179,-34\n',
  },
  afterAll,
);

/** Returns the statistics of the join that skips. */
async function expectSame(file, skipped = file) {
  let stats;
  const join = (input, options) => collect(engine.rows(input, pathOf('zones.csv'), options));
  const rows = await join(skipped, { onStats: (told) => (stats = told) });
  expect(rows).toEqual(await join(file, { readAll: true }));
  expect(rows.length).toBeGreaterThan(100);
  expect(stats.rows.left).toBe(ROWS);
  expect(stats.unread.left.share, file).toBeGreaterThan(0.85);
  return stats;
}

test.skipIf(lacks('ogr2ogr'))(
  'of FlatGeobuf on a server, little of the index and of the features is fetched',
  async () => {
    const file = pathOf('places.fgb');
    const columns = ['-oo', 'X_POSSIBLE_NAMES=lon', '-oo', 'Y_POSSIBLE_NAMES=lat'];
    execFileSync('ogr2ogr', [...columns, file, pathOf('places.csv')]);
    const bytes = fs.readFileSync(file);
    const server = await startFileServer({ '/places.fgb': bytes });
    const { fetchedBytes } = await expectSame(file, `${server.url}/places.fgb`).finally(server.close);
    expect(fetchedBytes).toBeLessThan(0.15 * bytes.length);
  },
  120_000,
);

const WRITE = `
import sys, geopandas, pandas, pyarrow, pyarrow.parquet
folder = sys.argv[1]
table = pandas.read_csv(f"{folder}/places.csv")
frame = geopandas.GeoDataFrame(table[["id"]], geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326)
frame.to_parquet(f"{folder}/covering.parquet", write_covering_bbox=True, row_group_size=360)
circles = frame.set_crs(None, allow_override=True).assign(geometry=lambda own: own.buffer(0.001, 1))
circles.to_parquet(f"{folder}/native.parquet", geometry_encoding="geoarrow", row_group_size=360)
pyarrow.parquet.write_table(pyarrow.table(table.astype({"lon": "f4"})), f"{folder}/plain.parquet", row_group_size=360)
`;

test.skipIf(lacksPython('geopandas', 'pyarrow'))(
  'row groups of GeoPandas and pyarrow are skipped',
  async () => {
    python(WRITE, pathOf());
    for (const name of ['covering', 'native', 'plain']) await expectSame(pathOf(`${name}.parquet`));
  },
  120_000,
);
