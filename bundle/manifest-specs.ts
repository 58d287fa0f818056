// The specs of a manifest as they are written, in npm's fields and in `rookery.dependencies`.
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper } from "./json.js";

export const NPM_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"];

const OVERRIDE_FIELDS = [["overrides"], ["resolutions"], ["pnpm", "overrides"], ["rookery", "overrides"]];

export interface WrittenSpec {
  /** One of npm's fields, or `rookery.dependencies`. */
  readonly field: string;
  readonly slot: string;
  readonly spec: string;
  /** The keys that lead to it from the top of the manifest. */
  readonly path: readonly (string | number)[];
}

/** Whether a spec, or a part of it, is `workspace:` or `catalog:`. Only its own workspace can tell what that means. */
export function needsWorkspace(spec: string): boolean {
  return /(?:^|\|\|)\s*(?:workspace|catalog):/.test(spec);
}

/** Less the overrides that need the workspace, which count only in a root anyway. Gives `json` itself if it has none. */
export function withoutWorkspaceOverrides(json: JsonObject): JsonObject {
  if (nestsDeeper(json, MAX_JSON_DEPTH)) return json;
  const without = (value: unknown, path: readonly string[]): unknown => {
    if (typeof value === "string" && path.length === 0) return needsWorkspace(value) ? undefined : value;
    if (!isJsonObject(value)) return value;
    const changes = Object.entries(value).flatMap(([key, inner]): [string, unknown][] => {
      const kept = key === (path[0] ?? key) ? without(inner, path.slice(1)) : inner;
      return kept === inner ? [] : [[key, kept]];
    });
    return changes.length === 0 ? value : { ...value, ...Object.fromEntries(changes) };
  };
  return OVERRIDE_FIELDS.reduce((manifest, path) => without(manifest, path) as JsonObject, json);
}

export function writtenSpecsIn(json: JsonObject): WrittenSpec[] {
  const specs: WrittenSpec[] = [];
  mapSpecs(json, (written) => {
    specs.push(written);
    return written.spec;
  });
  return specs;
}

/** A copy of the manifest in which each spec is what `replace` gives. The keys keep their order. */
export function mapSpecs(json: JsonObject, replace: (written: WrittenSpec) => string): JsonObject {
  const inField = (parents: readonly string[], field: JsonObject): JsonObject => {
    const entries = Object.entries(field).map(([slot, value]): [string, unknown] => {
      const at = (spec: unknown, ...keys: (string | number)[]): unknown =>
        typeof spec === "string"
          ? replace({ field: parents.join("."), slot, spec, path: [...parents, slot, ...keys] })
          : spec;
      // Under `rookery`, an entry may be an object with a `range`, and a slot may have a list of entries.
      const inEntry = (entry: unknown, ...keys: number[]): unknown =>
        isJsonObject(entry) ? { ...entry, range: at(entry.range, ...keys, "range") } : at(entry, ...keys);
      if (parents[0] !== "rookery") return [slot, at(value)];
      return [slot, Array.isArray(value) ? value.map((entry, index) => inEntry(entry, index)) : inEntry(value)];
    });
    return Object.fromEntries(entries);
  };

  const copy = { ...json };
  for (const key of NPM_FIELDS) if (isJsonObject(json[key])) copy[key] = inField([key], json[key]);
  const { rookery } = json;
  if (isJsonObject(rookery) && isJsonObject(rookery.dependencies)) {
    copy.rookery = { ...rookery, dependencies: inField(["rookery", "dependencies"], rookery.dependencies) };
  }
  return copy;
}
