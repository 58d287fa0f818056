import { quote, RookeryError } from "./errors.js";
import { splitAtVersion } from "./identifier.js";
import type { Manifest } from "./manifest.js";
import { formatIgnored, specsIn, withoutCredentials } from "./npm-dependencies.js";
import { isNestRange } from "./versions/nest-range.js";
import { VersionRange } from "./versions/range.js";
import { needsWorkspace, NPM_FIELDS } from "./manifest-specs.js";

/** Where `workspace:` and `catalog:` may stay. Real packages have them in devDependencies, which no user installs. */
export type WorkspaceSpecsAllowed = "anywhere" | "dev" | "nowhere";

/** Throws `INVALID_MANIFEST` if a manifest must not be published. Otherwise returns the warnings for its publisher. */
export function checkPublishable(manifest: Manifest, allowed: WorkspaceSpecsAllowed = "dev"): string[] {
  const invalid = (fault: string, hint: string): RookeryError =>
    new RookeryError("INVALID_MANIFEST", `${manifest.origin}: ${fault}`, { hint });

  checkNotPrivate(manifest);
  const checkStandsAlone = (field: string, slot: string, spec: string): void => {
    const isDev = field === "devDependencies";
    if (!needsWorkspace(spec) || allowed === "anywhere" || (allowed === "dev" && isDev)) return;
    throw invalid(
      `${field}.${slot} is ${quote(spec)}, which means nothing outside its workspace`,
      "Pack or publish the folder with rookery, pnpm, Yarn 2 or later, or Bun, which write a range in its place.",
    );
  };
  for (const { slot, spec } of manifest.rookery.dependencies) checkStandsAlone("rookery.dependencies", slot, spec);
  for (const field of NPM_FIELDS) {
    for (const [slot, spec] of specsIn(manifest.json[field])) {
      checkStandsAlone(field, slot, spec);
      const range = spec.startsWith("npm:") ? (splitAtVersion(spec.slice("npm:".length))[1] ?? "") : spec;
      // A URL or a path may also hold brackets and ampersands, without being a range.
      if (!isNestRange(range) || /[:/]/.test(range)) continue;
      const fault = `${field}.${slot} is ${quote(spec)}, in saker.nest's notation, which npm cannot read`;
      throw invalid(fault, `Write it ${inNpmNotation(range)}, or move it to rookery.dependencies.`);
    }
  }
  const { unknownKeys } = manifest.rookery;
  if (unknownKeys.length > 0) {
    const fault = `unknown ${unknownKeys.length === 1 ? "key" : "keys"} ${unknownKeys.join(", ")}`;
    throw invalid(fault, "Check the spelling. Data of your own can go in a dependency's meta.");
  }
  return warningsAbout(manifest);
}

export function checkNotPrivate({ json, origin }: Manifest): void {
  if (!json.private) return;
  throw new RookeryError("INVALID_MANIFEST", `${origin}: the package is marked private`, {
    hint: 'Remove "private" to publish it.',
  });
}

function warningsAbout(manifest: Manifest): string[] {
  const { id, dependencies } = manifest;
  const warnings = formatIgnored(manifest);
  const forNpm = new Set(dependencies.filter(({ npm }) => npm).map(({ slot }) => slot));
  const rookeryOnly = new Set(dependencies.map(({ slot }) => slot).filter((slot) => !forNpm.has(slot)));
  if (rookeryOnly.size > 0) {
    warnings.push(
      `npm clients do not install the rookery.dependencies of ${id.toString()}: ${[...rookeryOnly].join(", ")}`,
    );
  }
  const lastEntries = new Map(dependencies.map((dependency) => [dependency.slot, dependency]));
  for (const { slot, spec, ranges, need } of lastEntries.values()) {
    if (ranges.length > 0) continue;
    const outcome = need === "required" ? "pass this version over" : "leave it out";
    warnings.push(
      `${id.toString()} takes ${slot} from ${quote(withoutCredentials(spec))}, which is no version range: Rookery will ${outcome}`,
    );
  }
  return warnings;
}

function inNpmNotation(range: string): string {
  try {
    return `as ${quote(VersionRange.parse(range).toNpm())}`;
  } catch {
    return "as a semver range";
  }
}
