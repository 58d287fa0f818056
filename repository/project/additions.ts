// What `add` and `remove` do to a manifest.
import { isAbsolute, relative } from "node:path";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { specsIn, withoutCredentials } from "../../bundle/npm-dependencies.js";
import { parseSpec } from "../../bundle/spec.js";
import { DEPENDENCY_FIELDS, type DependencyField, type ManifestFile } from "./manifest-file.js";
import { locate, parsePathSpec } from "./path-spec.js";
import { FOREIGN_SPEC_HINT, supplyAt, type SupplyOptions } from "./supplies.js";

export interface Addition {
  readonly slot: string;
  /** In npm's notation. */
  readonly spec: string;
  /** Where the spec is to be written from the version that is chosen: what goes before that version. */
  readonly prefix?: string | undefined;
}

const FOREIGN = /[:/\\#]/;

/** Reads a spec as it is typed. A path in it starts from `cwd`. */
export async function readAddition(
  typed: string,
  { cwd, exact, ...options }: SupplyOptions & { readonly cwd: string; readonly exact: boolean },
): Promise<Addition> {
  const text = typed.trim();
  const [name, rest] = splitAtVersion(text);
  const named = rest !== undefined && isPackageName(name);
  const path = parsePathSpec(named ? rest : text);
  if (path) {
    const slot = named ? name : (await supplyAt(path, undefined, { ...options, folder: cwd })).manifest.name;
    const fromProject = relative(options.folder, locate(path, cwd)) || ".";
    const written = isAbsolute(fromProject) ? fromProject : fromProject.replaceAll("\\", "/");
    return { slot, spec: `${path.protocol}:${written}` };
  }

  const isAlias = named && rest.startsWith("npm:");
  const target = isAlias ? rest.slice("npm:".length) : text;
  if (FOREIGN.test(target.replace(/^@[^/]*\//, ""))) {
    const message = `Cannot add ${quote(withoutCredentials(text))}: Rookery installs nothing from git or a URL`;
    throw new RookeryError("INVALID_IDENTIFIER", message, { hint: `${FOREIGN_SPEC_HINT} Start a path with ./` });
  }
  const { name: bundle, range } = parseSpec(target, options.limits.rangeDepth);
  const alias = isAlias ? `npm:${bundle}@` : "";
  const isOpen = range.tag !== undefined || range.text === "*";
  const prefix = exact ? alias : isOpen ? `${alias}^` : undefined;
  return { slot: isAlias ? name : bundle, spec: alias + range.toNpm(), prefix };
}

/** With no field named, a name stays where it is. A peer may be a development dependency too, as libraries have it. */
export function withDependency(file: ManifestFile, { slot, spec }: Addition, wanted?: DependencyField): ManifestFile {
  const holders = fieldsWith(file, slot);
  const field = wanted ?? holders[0] ?? "dependencies";
  const pair: DependencyField[] = ["devDependencies", "peerDependencies"];
  let edited = file.with(field, slot, spec);
  for (const other of holders.filter((each) => each !== field)) {
    const stays = wanted ? pair.includes(field) && pair.includes(other) : other === "peerDependencies";
    if (!stays) edited = withoutEntry(edited, other, slot);
  }
  return edited;
}

export function withoutDependencies(file: ManifestFile, names: readonly string[]): ManifestFile {
  const { dependencies, origin, json } = file.manifest;
  const unknown = names.filter((name) => !dependencies.some(({ slot }) => slot === name));
  if (unknown.length > 0) {
    throw new RookeryError("BUNDLE_NOT_FOUND", `${origin} has no dependency named ${unknown.map(quote).join(", ")}`);
  }
  let edited = file;
  for (const name of names) {
    for (const field of DEPENDENCY_FIELDS) edited = withoutEntry(edited, field, name);
    if (isJsonObject(json.rookery)) edited = edited.without(["rookery", "dependencies"], name);
  }
  const left = edited.manifest.dependencies.find(({ slot }) => names.includes(slot));
  if (!left) return edited;
  throw new RookeryError("INVALID_MANIFEST", `${origin} has ${left.slot} in a field that is not an object`);
}

function fieldsWith({ manifest }: ManifestFile, name: string): DependencyField[] {
  return DEPENDENCY_FIELDS.filter((field) => specsIn(manifest.json[field]).has(name));
}

/** A name that only `peerDependenciesMeta` still had would be an optional peer. */
function withoutEntry(file: ManifestFile, field: DependencyField, name: string): ManifestFile {
  const edited = file.without([field], name);
  return field === "peerDependencies" ? edited.without(["peerDependenciesMeta"], name) : edited;
}
