// Where a worker may write.
import { realpath } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { isS3Url } from '../../shared/address.js';
import { UsageError } from '../../shared/errors.js';
import { FOLDER } from '../../shared/job/option-types.js';
import { CLUSTER_SCHEME, NEEDS_CLUSTER } from '../../shared/job/spec.js';

export type OutputAccess =
  /** The worker is in its user's own process. */
  | 'any'
  /** `prefixes` are as `placeOf` gives them. */
  | { prefixes: string[]; dataRoot?: string };

/** Links in the prefixes are followed only now, so one that is made later leads nowhere new. */
export async function allowOutputs(prefixes: string[], dataRoot: string | undefined): Promise<OutputAccess> {
  if (!dataRoot && prefixes.some((prefix) => prefix.startsWith(CLUSTER_SCHEME)))
    throw new UsageError('A cluster:// prefix of --allow-output needs --data-root.');
  return { prefixes: await Promise.all(prefixes.map((prefix) => placeOf(prefix, dataRoot))), dataRoot };
}

/** The URL or the real path of a folder that may be written. */
export async function allowedPlace(given: string, access: OutputAccess): Promise<string> {
  const location = FOLDER.read(given, '--output');
  const dataRoot = access === 'any' ? undefined : access.dataRoot;
  if (!dataRoot && location.startsWith(CLUSTER_SCHEME)) {
    throw new UsageError(
      access === 'any' ? NEEDS_CLUSTER : `The workers cannot write to ${location}, since they have no --data-root.`,
    );
  }
  const place = await placeOf(location, dataRoot);
  if (access === 'any' || access.prefixes.some((prefix) => place.startsWith(prefix))) return place;
  throw new UsageError(
    `The workers may not write to ${location}. Choose a folder under their --allow-output, or write one file.`,
  );
}

/** It ends in a slash, so the prefix `/data/out` does not allow `/data/outside`. */
async function placeOf(location: string, dataRoot = ''): Promise<string> {
  if (isS3Url(location)) return location;
  const path = location.startsWith(CLUSTER_SCHEME) ? join(dataRoot, location.slice(CLUSTER_SCHEME.length)) : location;
  return join(await realPathOf(path), sep);
}

/** Of a folder that may not be there yet. A link that leads nowhere stays as it is, and no folder can be made through it. */
function realPathOf(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await realPathOf(dirname(path)), basename(path)));
}
