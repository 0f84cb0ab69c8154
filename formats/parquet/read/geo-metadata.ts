// What a Parquet file says of its geometry: in GeoParquet's `geo` metadata, or by the format's own types.
import type { FileMetaData, SchemaTree } from 'hyparquet';
import { DEFAULT_CRS, stateCrs } from '../../../geometry/crs/names.js';
import { type GeoColumn, listedGeoColumn, primaryFirst } from '../../columnar/geo-columns.js';

/** The primary one comes first. */
export function geoColumnsOf({ key_value_metadata: pairs = [] }: FileMetaData, fields: SchemaTree[]): GeoColumn[] {
  const stored = (key: string): string | undefined => pairs.find((pair) => pair.key === key)?.value;
  const geo = JSON.parse(stored('geo') ?? '{}');
  const columns = fields.flatMap(({ element: { name, logical_type: logical } }): GeoColumn[] => {
    const listed = listedGeoColumn(geo, name);
    if (listed) return [listed];
    if (logical?.type !== 'GEOMETRY' && logical?.type !== 'GEOGRAPHY') return [];
    const crs = logical.crs?.startsWith('projjson:')
      ? stored(logical.crs.slice('projjson:'.length))
      : logical.crs || DEFAULT_CRS;
    return [
      {
        name,
        encoding: 'WKB',
        ...stateCrs(crs === 'srid:0' ? undefined : crs),
        edges: logical.type === 'GEOGRAPHY' ? (logical.algorithm ?? 'spherical').toLowerCase() : undefined,
      },
    ];
  });
  return primaryFirst(columns, geo?.primary_column);
}
