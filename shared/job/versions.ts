import { BadInputError } from '../errors.js';
import type { FileVersion, Layer } from './layer.js';

export function changedError(name: string, first?: string, other = first): BadInputError {
  if (first === other) return new BadInputError(`${name} changed while the job ran. Run the join again.`);
  return new BadInputError(
    `${name} changed while the job ran, or the workers ${first} and ${other} have different copies of it. Make sure that all have the same, and run the join again.`,
  );
}

/** Without this, a job could mix the rows of two versions. */
export function checkSameVersion(name: string, first: FileVersion, other: FileVersion): void {
  if (first.size !== other.size || first.validator !== other.validator || first.digest !== other.digest)
    throw changedError(name, first.worker, other.worker);
}

/** What messages call a file, or its companion with this role. */
export function nameOfRole(name: string, role: string): string {
  return role ? `the .${role} of ${name}` : name;
}

/** Two workers may open the two inputs, and so find two versions of a file that is in both. */
export function checkSharedFiles(layers: Layer[]): void {
  if (layers.length < 2) return;
  const versionsOf = new Map(layers[0].splits.map(({ file, versions }) => [file, versions]));
  for (const { file, name, versions = {} } of layers[1].splits) {
    for (const [role, version] of Object.entries(versions)) {
      const first = versionsOf.get(file)?.[role];
      const isComparable = first && first.blocks === version.blocks && !first.validator === !version.validator;
      if (isComparable) checkSameVersion(nameOfRole(name, role), first, version);
    }
  }
}
