// Two versions of one input, of the same name and size, for workers that must not mix them.
import fs from 'node:fs';
import path from 'node:path';

/** In the first, all rows lie in `WINDOW`, and in the second none. Each has several splits. */
export const ROWS = 30_000;
export const WINDOW = Float64Array.of(0, 0, 2, 2);
export const VERSIONS = [1, 3].map((y) => Buffer.from(`x,y,padding\n${`1,${y},${'.'.repeat(95)}\n`.repeat(ROWS)}`));

/** What a job fails with when it finds both. */
export const DISAGREEMENT = /changed while the job ran/;

/** Adds a worker whose data root has these files, with other times than any copy's. Its `root` is that folder. */
export async function addWorkerWithFiles(cluster, files, ...flags) {
  const root = fs.mkdtempSync(path.join(cluster.folder, 'root-'));
  for (const [name, content] of Object.entries(files)) {
    fs.writeFileSync(path.join(root, name), content);
    fs.utimesSync(path.join(root, name), cluster.workers.length, cluster.workers.length);
  }
  return Object.assign(await cluster.addWorker('--data-root', root, ...flags), { root });
}

/** A file for `startFileServer`, which has the second version from the request after the first `requests`. */
export function changingAfter(requests) {
  let count = 0;
  return () => VERSIONS[Number(count++ >= requests)];
}
