import type { Unread } from '../shared/job/layer.js';
import { formatCount } from '../shared/runtime/sizes.js';

/** Such as "92% of trips.parquet (920,000 rows)", or nothing if all of it was read. */
export function describeUnread(name: string, unread: Unread | undefined): string | undefined {
  if (!unread || unread.rows + unread.files === 0) return undefined;
  const { rows, files, share } = unread;
  // Rounding down never makes all of what is nearly all.
  const percent = share < 0.001 ? 'under 0.1' : Math.floor(Math.round(1e9 * share) / 1e6) / 10;
  const counts = [rows > 0 && formatCount(rows, 'row'), files > 0 && formatCount(files, 'whole file')];
  return `${percent}% of ${name} (${counts.filter(Boolean).join(', ')})`;
}
