// Takes turns with PostGIS on the joins of real geometry. It runs inside pg_virtualenv.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { EXACT_JOINS, fileOf, runExact } from '../exact-joins.js';
import { median, printTable, rounds, seconds, times } from '../setup.js';

const sql = (text) => execFileSync('psql', ['-qAt', '-v', 'ON_ERROR_STOP=1', '-c', text], { encoding: 'utf8' }).trim();

function secondsOf(work) {
  const began = performance.now();
  work();
  return (performance.now() - began) / 1000;
}

const OPTIONS = {
  cities: '-oo X_POSSIBLE_NAMES=lon -oo Y_POSSIBLE_NAMES=lat -a_srs EPSG:4326',
  // Whole countries take it minutes, so it gets their parts.
  countries: '-explodecollections -sql',
};

/** ogr2ogr also builds the index. */
function load(layer) {
  const own = [
    ...(OPTIONS[layer]?.split(' ') ?? []),
    ...(layer === 'countries' ? ['select FID as country from countries'] : []),
  ];
  const common =
    '-overwrite -nlt GEOMETRY -lco GEOMETRY_NAME=geom -lco UNLOGGED=ON --config PG_USE_COPY YES --config OGR_GEOJSON_MAX_OBJ_SIZE 0';
  execFileSync('ogr2ogr', ['-f', 'PostgreSQL', 'PG:', fileOf(layer), '-nln', layer, ...common.split(' '), ...own]);
  sql(`analyze ${layer}`);
}

const QUERIES = {
  'lakes x rivers': { query: 'select count(*) from lakes a join rivers b on st_intersects(a.geom, b.geom)' },
  'cities x lakes': { query: 'select count(*) from cities a join lakes b on st_intersects(a.geom, b.geom)' },
  'cities within 5 km': {
    prepare:
      'create table places as select ogc_fid, geom::geography from cities; create index on places using gist (geom); analyze places',
    query:
      'select count(*) from places a join places b on a.ogc_fid < b.ogc_fid and st_dwithin(a.geom, b.geom, 5000, false)',
  },
  'cities x countries': {
    // Left to itself, it goes city by city and unpacks a country for each, which takes many minutes.
    query: `select count(distinct (a.ogc_fid, b.country)) from countries b,
      lateral (select ogc_fid from cities where st_intersects(b.geom, cities.geom) offset 0) a`,
  },
};

sql('create extension postgis');
const joins = EXACT_JOINS.filter(({ name }) => QUERIES[name]);
const results = rounds(() => {
  sql('set client_min_messages = warning; drop table if exists places');
  const loading = {};
  return joins.map((join) => {
    const { prepare, query } = QUERIES[join.name];
    for (const layer of join.layers) loading[layer] ??= secondsOf(() => load(layer));
    const ready = join.layers.reduce((sum, layer) => sum + loading[layer], prepare ? secondsOf(() => sql(prepare)) : 0);
    const asking = secondsOf(() => assert.equal(Number(sql(query)), join.pairs, join.name));
    return { whole: ready + asking, asking, ours: runExact(join) };
  });
});

printTable(
  `Against PostGIS ${sql('select postgis_lib_version()')}`,
  ['Join', 'PostGIS from files', 'Its query alone', 'Speed-up from files', 'Its query over our time after reading'],
  joins.map(({ name }, j) => {
    const of = (pick) => median(results.map((round) => pick(round[j])));
    return [
      name,
      seconds(of(({ whole }) => whole)),
      seconds(of(({ asking }) => asking)),
      times(of(({ whole, ours }) => whole / ours.seconds)),
      times(of(({ asking, ours }) => asking / ours.afterReading)),
    ];
  }),
);
