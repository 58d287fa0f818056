import { describeValue, RookeryError } from "./errors.js";
import { BundleIdentifier, looksVersioned, splitAtVersion } from "./identifier.js";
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

/** A caller's spec as text. An identifier gives the spec of just that bundle. */
export function specTextOf(spec: unknown): string {
  if (typeof spec === "string") return spec;
  if (!(spec instanceof BundleIdentifier)) {
    throw new RookeryError(
      "INVALID_IDENTIFIER",
      `A spec must be a string or a BundleIdentifier, not ${describeValue(spec)}`,
    );
  }
  return spec.version === undefined && looksVersioned(spec.packageName) ? `${spec.packageName}@*` : spec.toString();
}
