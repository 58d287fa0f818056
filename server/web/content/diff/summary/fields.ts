// Sorts the fields of a manifest by what they decide: what is installed, what runs, what is loaded, and where.
import { isJsonObject, type JsonObject } from "../../../../../bundle/json.js";
import { bundledNames, specsIn } from "../../../../../bundle/npm-dependencies.js";

/** Values by name, grouped by the label of their kind, such as "Peer dependency". */
export type DeclaredValues = ReadonlyMap<string, ReadonlyMap<string, string>>;

type Entries = Iterable<readonly [name: string, value: string]>;
type Reader = (value: unknown, field: string, json: JsonObject) => Entries;

export const DEPENDENCY_KINDS = ["Dependency", "Peer dependency", "Optional dependency"] as const;
export const INSTALL_SETTING = "Setting for install scripts";
export const PEER_META = "peerDependenciesMeta";
export const PLATFORM = "Platform";
export const COMMAND = "Command (bin)";
/** Any field that the table lacks, so that no change goes unmentioned. */
export const OTHER_FIELD = "Other field";

const whole: Reader = (value, field) => [[field, textOf(value)]];
const specs: Reader = (value) => specsIn(value);
const byName: Reader = (value, field) => (isJsonObject(value) ? textsOf(value, "") : [[field, textOf(value)]]);
const byKey: Reader = (value, field) => (isJsonObject(value) ? textsOf(value, `${field}.`) : [[field, textOf(value)]]);
const bundled: Reader = (_value, _field, json) => bundledNames(json).map((name) => [name, "bundled"]);

/** The order of subpaths does not matter, but that of conditions does, so conditions are compared as one text. */
const bySubpath: Reader = (value, field) =>
  isJsonObject(value) && Object.keys(value).length > 0 && Object.keys(value).every((key) => /^[.#]/.test(key))
    ? textsOf(value, `${field} `)
    : [[field, textOf(value)]];

/** Kinds are shown in this order. A field of `rookery` is named with its prefix. */
const FIELDS = new Map<string, readonly [kind: string, read: Reader]>([
  ["binary", [INSTALL_SETTING, byKey]],
  ["config", [INSTALL_SETTING, byKey]],
  ["gypfile", [INSTALL_SETTING, whole]],
  ["bin", [COMMAND, byName]],
  ["dependencies", [DEPENDENCY_KINDS[0], specs]],
  ["peerDependencies", [DEPENDENCY_KINDS[1], specs]],
  ["peerDependenciesMeta", [PEER_META, byName]],
  ["optionalDependencies", [DEPENDENCY_KINDS[2], specs]],
  ["bundleDependencies", ["Bundled dependency", bundled]],
  ["rookery.dependencies", ["Rookery dependency", byName]],
  ["acceptDependencies", ["acceptDependencies", byName]],
  ["dependenciesMeta", ["dependenciesMeta", byName]],
  ["engines", [PLATFORM, byKey]],
  ["os", [PLATFORM, whole]],
  ["cpu", [PLATFORM, whole]],
  ["libc", [PLATFORM, whole]],
  ["type", ["Entry point", whole]],
  ["main", ["Entry point", whole]],
  ["module", ["Entry point", whole]],
  ["browser", ["Entry point", byKey]],
  ["exports", ["Entry point", bySubpath]],
  ["imports", ["Entry point", bySubpath]],
  ["rookery.tasks", ["Build task", byName]],
  ["license", ["Licence", whole]],
]);

/** `json` is a manifest as metadata lists it. Every kind is in the result, even if it is empty. */
export function declaredIn(json: JsonObject): DeclaredValues {
  const kinds = [...FIELDS.values()].map(([kind]) => kind);
  const declared = new Map([...kinds, OTHER_FIELD].map((kind) => [kind, new Map<string, string>()]));
  for (const [field, value] of fieldsOf(json)) {
    const [kind, read] = FIELDS.get(field) ?? [OTHER_FIELD, whole];
    for (const [name, text] of read(value, field, json)) declared.get(kind)?.set(name, text);
  }
  return declared;
}

function fieldsOf({ rookery, ...others }: JsonObject): [field: string, value: unknown][] {
  const own = isJsonObject(rookery) ? Object.entries(rookery) : [];
  // A field that is spelled with a dot must not pass for one of `rookery`.
  const fields = Object.entries(others).map(([field, value]): [string, unknown] => [
    field.includes(".") ? JSON.stringify(field) : field,
    value,
  ]);
  return [...fields, ...own.map(([key, value]): [string, unknown] => [`rookery.${key}`, value])].filter(
    ([, value]) => value !== undefined,
  );
}

function textsOf(object: JsonObject, prefix: string): Entries {
  return Object.entries(object).map(([key, value]) => [prefix + key, textOf(value)]);
}

function textOf(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}
