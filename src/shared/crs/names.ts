/** Longitude and latitude on WGS 84, in that order. */
export const LON_LAT = 'EPSG:4326';
