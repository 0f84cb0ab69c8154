// From the name of a CRS to a projection, offline.
import { createRequire } from 'node:module';
import proj4 from 'proj4';
import { UsageError } from '../errors.js';
import { describeCrs, epsgCodeOf } from './names.js';

const require = createRequire(import.meta.url);

export type Projection = InstanceType<typeof proj4.Proj> & {
  projName: string;
  datumCode?: string;
  a: number;
  long0?: number;
  lat0?: number;
  datum: { datum_params?: number[] };
};

/** No grid files are at hand, so these datums get the shift that the EPSG gives for their whole area. */
const WITHOUT_GRIDS: [RegExp, string][] = [
  [/\+datum=NAD27|\+nadgrids=NTv2_0\S*/, '+ellps=clrk66 +towgs84=-8,160,176'],
  [/\+nadgrids=BETA2007\S*/, '+datum=potsdam'],
  [/\+nadgrids=("[^"]*"|[^@\s]\S*)/, ''],
];

/** The EPSG's entry for a code. */
export function entryOf(code: number): { wkt?: string; proj4?: string } | undefined {
  try {
    return require(`epsg-index/s/${code}.json`);
  } catch {
    return undefined;
  }
}

function definitionOf(code: number): string | undefined {
  // The older list has datum shifts where the newer one has grid files, or rotations in the wrong unit.
  const text: string | undefined = require('proj4-list')[`EPSG:${code}`]?.[1] || entryOf(code)?.proj4;
  return text && WITHOUT_GRIDS.reduce((changed, [grid, shift]) => changed.replace(grid, shift), text);
}

export function projectionOf(crs: string): Projection {
  const code = epsgCodeOf(crs);
  try {
    const definition = code !== undefined ? definitionOf(code) : crs.startsWith('{') ? JSON.parse(crs) : withShift(crs);
    return new proj4.Proj(definition) as Projection;
  } catch {
    throw new UsageError(
      `The CRS ${describeCrs(crs)} is not known. Give an EPSG code, WKT or a PROJ string with --left-crs or --right-crs.`,
    );
  }
}

/** The WKT of a .prj names its datum but has no shift for it, so that is looked up by the name. */
function withShift(crs: string): string {
  const datum = /DATUM\[\s*"([^"]*)"\s*,\s*SPHEROID\[[^[\]]*(?:\[[^\]]*\])?\]/.exec(crs);
  if (!datum || /TOWGS84/.test(crs) || /WGS_?(19)?84/.test(datum[1])) return crs;
  const plain = (name = ''): string => name.replace(/^D_|[\W_]/g, '').toLowerCase();
  const entries: { code: string; kind: string; name: string; wkt?: string }[] = Object.values(
    require('epsg-index/all.json'),
  );
  const wanted = [datum[1], /GEOGCS\[\s*"(?:GCS_)?([^"]*)"/.exec(crs)?.[1]].map(plain);
  const same = entries.find(
    ({ kind, name, wkt = '' }) =>
      kind === 'CRS-GEOGCRS' &&
      [name, /DATUM\["([^"]*)"/.exec(wkt)?.[1]].some((own) => own && wanted.includes(plain(own))),
  );
  const shift = same && /\+towgs84=(\S+)/.exec(definitionOf(Number(same.code)) ?? '')?.[1];
  return shift ? crs.replace(datum[0], (found) => `${found},TOWGS84[${shift}]`) : crs;
}
