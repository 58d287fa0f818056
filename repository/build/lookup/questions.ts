// What a task asks of the storages, and what is kept of each answer so that a later build can ask again.
import { codeOf, messageOf } from "../../../bundle/errors.js";
import type { JsonObject } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { ResolveOptions } from "../../../resolver/model/options.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { BundleLookup, IdentifiersResult, InformationResult, VersionsResult } from "../../../storage/lookup.js";

export type LookupQuestion =
  | { readonly about: "versions" | "bundle" | "identifiers"; readonly identifier: string }
  | {
      readonly about: "resolution";
      readonly root: string | readonly string[] | JsonObject;
      readonly options: Omit<ResolveOptions, "logger" | "signal">;
    }
  /** The lookup's key and parameters, and the configured overrides. */
  | { readonly about: "settings" | "overrides" };

export interface LookupStep {
  readonly kind: "lookup";
  /** Leads from the build's lookup to the relative one that was asked, by `labelsOf`. */
  readonly route: readonly string[];
  readonly question: LookupQuestion;
  readonly hash: string;
}

/** The failures that the storages' content decides. Any other, such as an outage, says nothing of that content. */
const ANSWERING_CODES = /^(?:UNSATISFIABLE|BUNDLE_NOT_FOUND|INVALID_\w+)$/;

/** A label for each storage of a lookup. Names need not be unique, so equal ones are counted. */
export function labelsOf({ layers }: BundleLookup): string[] {
  const names = layers.map(({ storage }) => storage.name);
  return names.map((name, index) => `${name} ${names.slice(0, index).filter((each) => each === name).length}`);
}

export function hashOfVersions(result: VersionsResult | undefined): string {
  return digestOf(result ? [result.storage, result.versions, Object.entries(result.tags).sort()] : null);
}

export function hashOfBundle(result: InformationResult | undefined): string {
  return digestOf(result ? [result.storage, result.id.toString(), result.integrity, noteOn(result.manifest)] : null);
}

export function hashOfIdentifiers(result: IdentifiersResult | undefined): string {
  return digestOf(result ? [result.storage, result.identifiers.map(String)] : null);
}

export function hashOfResolution(resolution: Resolution): string {
  return digestOf([resolution.toJSON(), Array.from(resolution.nodes.values(), ({ manifest }) => noteOn(manifest))]);
}

/** Undefined if the failure is no answer. */
export function hashOfFailure(error: unknown): string | undefined {
  const code = codeOf(error) ?? "";
  return ANSWERING_CODES.test(code) ? digestOf([code, messageOf(error)]) : undefined;
}

/** For `--explain`. */
export function subjectOf(question: LookupQuestion): string {
  switch (question.about) {
    case "versions":
      return `the versions or tags of ${question.identifier}`;
    case "bundle":
      return `the bundle ${question.identifier}`;
    case "identifiers":
      return `the identifiers under ${question.identifier}`;
    case "resolution":
      return `the resolution of ${nameOfRoot(question.root)}`;
    case "settings":
      return "the settings of the storages";
    case "overrides":
      return "the configured overrides";
  }
}

/** The only part of a manifest that changes while the tarball's hash stays. */
function noteOn({ json }: Manifest): unknown {
  return json.deprecated;
}

function nameOfRoot(root: string | readonly string[] | JsonObject): string {
  if (typeof root === "string" || Array.isArray(root)) return [root].flat().join(", ");
  const { name, dependencies } = root as JsonObject;
  if (typeof name === "string") return name;
  return dependencies ? `a manifest with ${Object.keys(dependencies).join(", ")}` : "a manifest";
}
