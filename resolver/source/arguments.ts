// Checks the root and the source that a caller passes, who may write JavaScript.
import { describeValue, RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { isJsonObject, isPlainObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { specTextOf } from "../../bundle/spec.js";
import type { DomainOptions } from "../model/options.js";
import type { CandidateSource, SearchSource, SpecsOrManifest } from "../model/source.js";
import { CallerLookupSource } from "./caller-lookup.js";
import { CallerSource } from "./caller-source.js";
import { hasMethod, isLookup, sourceOpenerOf } from "./lookup.js";

const MANIFEST_FIELD = /^(?:name|rookery|dependencies|\w+Dependencies)$/;

interface SearchInput {
  readonly root: SpecsOrManifest;
  readonly source: SearchSource;
  /** Where the root's dependencies are looked up. */
  readonly context: unknown;
}

export async function readArguments(
  written: unknown,
  source: unknown,
  options: DomainOptions<unknown>,
): Promise<SearchInput> {
  if (isCandidateSource(source)) {
    if (source.remark && !hasMethod(source, "remark")) throw invalid("The source's remark must be a function");
    return { root: toRoot(written), source: new CallerSource(source), context: options.context };
  }
  if (!isLookup(source)) throw notASource(source, written);
  if ((options.context ?? source) !== source) throw invalid("A lookup is its own context, so leave out that option");
  const root = toRoot(written);
  const opened = await sourceOpenerOf(source)?.(root, options);
  return { root, source: opened ?? new CallerLookupSource(options.locked), context: source };
}

function isCandidateSource(value: unknown): value is CandidateSource<unknown> {
  return hasMethod(value, "list");
}

function notASource(source: unknown, root: unknown): RookeryError {
  if (isCandidateSource(root) || isLookup(root)) {
    return invalid("The arguments are swapped: the root comes first, and then the source or lookup");
  }
  if (hasMethod(source, "lookupBundleVersions")) return invalid("The lookup has no method lookupBundleInformation");
  return invalid(
    `The source must be a BundleLookup or have a method list(name, context), but it is ${describeValue(source)}`,
    isJsonObject(source) && isLookup(source.lookup) ? "Pass its lookup." : undefined,
  );
}

function invalid(message: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", message, { hint });
}

function toRoot(root: unknown): SpecsOrManifest {
  if (typeof root === "string" || root instanceof BundleIdentifier) return specTextOf(root);
  if (Array.isArray(root)) return Array.from(root, specTextOf);
  if (root instanceof Manifest) return root;
  const isAboutBundle = isJsonObject(root) && root.manifest instanceof Manifest;
  if (!isAboutBundle && isManifestJson(root)) return root;
  const expected = "a spec, a BundleIdentifier, a list of those, or a manifest";
  throw new RookeryError("INVALID_MANIFEST", `The root must be ${expected}, but it is ${describeValue(root)}`, {
    hint: isAboutBundle ? "Pass its id or its manifest." : undefined,
  });
}

/** Every field of a project's manifest is optional, so any other object would pass for one with no dependencies. */
function isManifestJson(value: unknown): value is JsonObject {
  if (!isJsonObject(value)) return false;
  // A module, a lookup's result and the copy of an identifier are plain objects too.
  const isOther = Symbol.toStringTag in value || "relativeLookup" in value || "packageName" in value;
  return (isPlainObject(value) && !isOther) || Object.keys(value).some((field) => MANIFEST_FIELD.test(field));
}
