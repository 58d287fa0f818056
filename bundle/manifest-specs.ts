// The specs of a manifest as they are written, in npm's fields and in `rookery.dependencies`.
import { isJsonObject, type JsonObject } from "./json.js";

export const NPM_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"];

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
