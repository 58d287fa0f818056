// Checks what a caller's source answers. `call` is the call that gave the answer, such as `list("acme.lint")`.
import { describeValue, quote } from "../../bundle/errors.js";
import { isJsonObject, isPlainObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { type Candidate, type Listing, SourceError } from "../model/source.js";

export function sourceMistake(call: string, problem: string, hint?: string): SourceError {
  return new SourceError("INVALID_CONFIGURATION", `The source's ${call} gave ${problem}`, { hint });
}

export function checkListing(answer: unknown, call: () => string): asserts answer is Listing<unknown> {
  const problem = problemInListing(answer);
  if (problem !== undefined) throw sourceMistake(call(), problem);
}

/** A storage's listing has the same shape, but calls its `method` `bundle`. */
export function problemInListing(answer: unknown, method = "candidate"): string | undefined {
  if (!isJsonObject(answer)) return `${describeValue(answer)}, not an object with versions`;
  const { versions, tags, [method]: read, storage, precedence } = answer;
  if (!Array.isArray(versions)) return `${describeValue(versions)} as versions, which must be an array`;
  if (versions.length === 0) return undefined;
  for (const version of versions as unknown[]) {
    const normalized = typeof version === "string" ? normalizeVersion(version) : undefined;
    if (normalized === undefined) return `${describeValue(version)} among its versions, which is not semver like 1.2.0`;
    if (normalized !== version)
      return `${describeValue(version)} among its versions, which must be spelled ${normalized}`;
  }
  if (typeof read !== "function") return `${describeValue(read)} as ${method}, which must be a function`;
  if (storage !== undefined && typeof storage !== "string") return `${describeValue(storage)} as storage, not a name`;
  if (precedence !== undefined && typeof precedence !== "number") {
    return `${describeValue(precedence)} as precedence, not a number`;
  }
  return tags === undefined || tags === null ? undefined : problemInTags(tags, versions);
}

function problemInTags(tags: unknown, versions: readonly unknown[]): string | undefined {
  if (!isPlainObject(tags)) return `${describeValue(tags)} as tags, which must be a plain object`;
  const stray = Object.entries(tags).find(([, version]) => version !== undefined && !versions.includes(version));
  return stray && `the tag ${quote(stray[0])} for ${describeValue(stray[1])}, which is not among its versions`;
}

/** Takes a `Manifest` or its JSON, either alone or as the field `manifest`. */
export function toCandidate(answer: unknown, name: string, version: string, call: () => string): Candidate {
  const fields = holdsManifest(answer) ? answer : { manifest: answer };
  const { manifest, integrity } = fields;
  if (!(manifest instanceof Manifest) && !isPlainObject(manifest)) {
    const what = `${describeValue(manifest)}${fields === answer ? " as manifest" : ""}`;
    throw sourceMistake(call(), `${what}, not the fields of a package.json`);
  }
  if (manifest.name !== name) {
    throw sourceMistake(call(), `a manifest whose name is ${describeValue(manifest.name)}, not ${quote(name)}`);
  }
  const written = manifest.version;
  if (written !== version && (typeof written !== "string" || normalizeVersion(written) !== version)) {
    throw sourceMistake(call(), `a manifest whose version is ${describeValue(written)}, not ${quote(version)}`);
  }
  if (integrity !== undefined && integrity !== null && typeof integrity !== "string") {
    throw sourceMistake(call(), `${describeValue(integrity)} as integrity, not a hash such as "sha512-…"`);
  }
  return {
    manifest: manifest instanceof Manifest ? manifest : Manifest.from(manifest),
    integrity: integrity ?? undefined,
    tarball: typeof fields.tarball === "string" ? fields.tarball : undefined,
  };
}

/** A `package.json` may have a field `manifest` too, but it has a name, and that field has no version. */
function holdsManifest(answer: unknown): answer is Readonly<Record<string, unknown>> {
  if (!isJsonObject(answer) || !("manifest" in answer)) return false;
  return answer.name === undefined || (isJsonObject(answer.manifest) && "version" in answer.manifest);
}
