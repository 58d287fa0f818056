// Checks what a caller's source answers. `call` is the call that gave the answer, such as `list("acme.lint")`.
import { describeValue, quote } from "../../bundle/errors.js";
import { isJsonObject, isPlainObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { isVersion, normalizeVersion } from "../../bundle/versions/version.js";
import { type Candidate, type CandidateAnswer, type Listing, SourceError } from "../model/source.js";

export type CallerListing<Context = unknown> = Listing<Context, CandidateAnswer>;

export function sourceMistake(call: string, problem: string, hint?: string): SourceError {
  return new SourceError("INVALID_CONFIGURATION", `The source's ${call} gave ${problem}`, { hint });
}

export function checkListing(answer: unknown, call: () => string): asserts answer is CallerListing {
  const problem = problemInListing(answer);
  if (problem !== undefined) throw sourceMistake(call(), problem);
}

/** What makes a listing useless. A storage's listing has the same shape, but calls its `method` `bundle`. */
export function problemInListing(answer: unknown, method = "candidate"): string | undefined {
  if (!isJsonObject(answer)) return `${describeValue(answer)}, not an object with versions`;
  const { versions, tags, [method]: read, storage, precedence } = answer;
  if (!Array.isArray(versions)) return `${describeValue(versions)} as versions, which must be an array`;
  if (versions.length === 0) return undefined;
  if (!versions.some(isVersion)) return describeOddVersion(versions[0]);
  if (typeof read !== "function") return `${describeValue(read)} as ${method}, which must be a function`;
  if (typeof (storage ?? "") !== "string") return `${describeValue(storage)} as storage, not a name`;
  if (typeof (precedence ?? 0) !== "number") return `${describeValue(precedence)} as precedence, not a number`;
  const hasTags = tags !== undefined && tags !== null;
  return hasTags && !isPlainObject(tags) ? `${describeValue(tags)} as tags, which must be a plain object` : undefined;
}

/** The first version or tag that the search cannot use. Real registries' metadata has both kinds. */
export function oddityInListing({ versions, tags }: Pick<Listing, "versions" | "tags">): string | undefined {
  const odd = versions.findIndex((version) => !isVersion(version));
  if (odd >= 0) return describeOddVersion(versions[odd]);
  const stray = Object.entries<unknown>(tags ?? {}).find(
    ([, version]) => version !== undefined && !versions.some((each) => each === version),
  );
  return stray && `the tag ${quote(stray[0])} for ${describeValue(stray[1])}, which is not among its versions`;
}

function describeOddVersion(version: unknown): string {
  const normalized = typeof version === "string" ? normalizeVersion(version) : undefined;
  const fault = normalized === undefined ? "is not semver like 1.2.0" : `must be spelled ${normalized}`;
  return `${describeValue(version)} among its versions, which ${fault}`;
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
