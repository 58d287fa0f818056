import { BundleIdentifier, splitAtVersion } from "./identifier.js";
import { VersionRange } from "./versions/range.js";

/** A request for a bundle: a name and a range. A `BundleIdentifier`, in contrast, names at most one exact version. */
export interface BundleSpec {
  readonly name: string;
  readonly range: VersionRange;
}

/** Reads `acme.lint`, `acme.lint@^1`, `acme.lint@[1.0, 2.0)`, `acme.lint@next` or `acme.lint-v1.2`. */
export function parseSpec(text: string, rangeDepth?: number): BundleSpec {
  const [name, range] = splitAtVersion(text.trim());
  const { packageName, version } = range === undefined ? BundleIdentifier.parse(name) : BundleIdentifier.of(name);
  return { name: packageName, range: VersionRange.parse(range ?? version ?? "*", { rangeDepth }) };
}
