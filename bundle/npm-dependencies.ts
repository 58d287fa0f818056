// Reads npm's dependency fields as leniently as npm does, since fifteen years of published manifests must be readable.
import type { DeclaredDependency, Need, Target, Visibility } from "./dependency.js";
import { describeValue, quote, RookeryError } from "./errors.js";
import { isPackageName, splitAtVersion } from "./identifier.js";
import { isJsonObject, type JsonObject, ownField } from "./json.js";
import { NPM_FIELDS } from "./manifest-specs.js";
import { VersionRange } from "./versions/range.js";

const RUNTIME = ["runtime"];
const DEV = ["dev"];

/**
 * The entries of npm's fields, in an order in which a later entry overrides an earlier one for the same slot. Bundled
 * dependencies are left out unless `isProject`, since the tarball already holds them.
 */
export function readNpmDependencies(json: JsonObject, isProject: boolean): DeclaredDependency[] {
  const declared: DeclaredDependency[] = [];
  const bundled = new Set(isProject ? [] : bundledNames(json));
  const add = (specs: Iterable<[string, string]>, visibility: Visibility, need: Need, kinds = RUNTIME): void => {
    for (const [slot, spec] of specs) {
      if (!isPackageName(slot)) throw new RookeryError("INVALID_MANIFEST", `${quote(slot)} is not a dependency name`);
      if (!bundled.has(slot)) declared.push(new NpmDependency(slot, spec, visibility, need, kinds));
    }
  };

  const peers = specsIn(json.peerDependencies);
  const optionalPeers = new Map(optionalPeerNames(json).map((name) => [name, peers.get(name) ?? "*"]));
  for (const name of optionalPeers.keys()) peers.delete(name);
  add(peers, "public", "required");
  add(optionalPeers, "public", "if-present");
  add(specsIn(json.dependencies), "private", "required");
  if (isProject) add(specsIn(json.devDependencies), "private", "required", DEV);
  add(specsIn(json.optionalDependencies), "private", "optional");
  return declared;
}

/** The names in `bundleDependencies`: the dependencies that are packed into the tarball. */
export function bundledNames(json: JsonObject): string[] {
  const field = json.bundleDependencies ?? json.bundledDependencies;
  if (field === true) return [...specsIn(json.dependencies).keys()];
  if (Array.isArray(field)) return field.filter((name) => typeof name === "string");
  return isJsonObject(field) ? Object.keys(field) : [];
}

/** Parses a range, a dist-tag or an `npm:` alias. Any other spec, such as a git URL, gives a target with no ranges. */
export function readTarget(slot: string, written: string): Target {
  const spec = written.trim() || "*";
  const [name, rangeText = "*"] = spec.startsWith("npm:") ? splitAtVersion(spec.slice("npm:".length)) : [slot, spec];
  const range = isPackageName(name) ? VersionRange.fromNpm(rangeText) : undefined;
  return range ? { name, spec, ranges: [range] } : { name: slot, spec, ranges: [] };
}

/** The specs of one field, by name. Early manifests have a list such as `["a", "b >=1"]`, or one string of names. */
export function specsIn(field: unknown): Map<string, string> {
  const specs = new Map<string, string>();
  if (isJsonObject(field)) {
    for (const [name, spec] of Object.entries(field)) if (typeof spec === "string") specs.set(name, spec);
    return specs;
  }
  const list: unknown = typeof field === "string" ? field.split(/[\s,]+/) : field;
  for (const entry of Array.isArray(list) ? list : []) {
    const [, name, spec = ""] = (typeof entry === "string" && /^(@?[^@\s<>=]+)@?(.*)$/s.exec(entry.trim())) || [];
    if (name !== undefined) specs.set(name, spec);
  }
  return specs;
}

/** A sentence for each part of npm's fields that `readNpmDependencies` passes over because of its type. */
export function ignoredEntriesIn(json: JsonObject, withDev: boolean): string[] {
  const names = NPM_FIELDS.filter((name) => withDev || name !== "devDependencies");
  return [
    ...names.flatMap((name) => ignoredSpecsIn(name, json[name] ?? {})),
    ...ignoredPeerMetaIn("peerDependenciesMeta", json.peerDependenciesMeta ?? {}),
  ];
}

function ignoredSpecsIn(path: string, field: unknown): string[] {
  if (typeof field === "string") return [];
  if (Array.isArray(field)) {
    return field.flatMap((entry: unknown, at) =>
      specsIn([entry]).size > 0 ? [] : whyIgnored(`${path}[${at}]`, entry, "a name in a string"),
    );
  }
  if (!isJsonObject(field)) return [whyIgnored(path, field, "an object")];
  return Object.entries(field)
    .filter(([, spec]) => typeof spec !== "string")
    .map(([slot, spec]) => whyIgnored(`${path}.${slot}`, spec, "a range in a string"));
}

function ignoredPeerMetaIn(path: string, field: unknown): string[] {
  if (!isJsonObject(field)) return [whyIgnored(path, field, "an object")];
  return Object.entries(field)
    .filter(([, entry]) => !isJsonObject(entry))
    .map(([slot, entry]) => whyIgnored(`${path}.${slot}`, entry, "an object"));
}

function whyIgnored(path: string, value: unknown, expected: string): string {
  return `${path} is ignored: it is ${describeValue(value)}, but must be ${expected}`;
}

interface NamedManifest {
  readonly name: string;
  readonly version: string;
  readonly json: JsonObject;
  readonly isProject: boolean;
}

/** As `ignoredEntriesIn`, but each line starts with the manifest's name and version. */
export function formatIgnored({ name, version, json, isProject }: NamedManifest): string[] {
  return ignoredEntriesIn(json, isProject).map((line) => `${name}@${version}: ${line}`);
}

function optionalPeerNames({ peerDependenciesMeta: meta }: JsonObject): string[] {
  if (!isJsonObject(meta)) return [];
  return Object.keys(meta).filter((name) => {
    const entry = ownField(meta, name);
    return isJsonObject(entry) && Boolean(entry.optional);
  });
}

/** Parses its range on first use: the resolver compares the spec strings of many versions, but needs few ranges. */
class NpmDependency implements DeclaredDependency {
  readonly npm = true;
  readonly spec: string;
  #target: Target | undefined;

  constructor(
    readonly slot: string,
    written: string,
    readonly visibility: Visibility,
    readonly need: Need,
    readonly kinds: readonly string[],
  ) {
    this.spec = written.trim() || "*";
  }

  get name(): string {
    return (this.#target ??= readTarget(this.slot, this.spec)).name;
  }

  get ranges(): readonly VersionRange[] {
    return (this.#target ??= readTarget(this.slot, this.spec)).ranges;
  }
}

/** A git or URL spec without its user name and password, so that a message can show it. */
export function withoutCredentials(spec: string): string {
  return spec.replace(/(?<=https?:\/\/)[^/]*@/, "");
}
