import { isJsonObject, type JsonObject } from "../json.js";

/** The licences that a manifest names. Old ones have `licenses`, an object with a `type`, or a list of either form. */
export function licensesNamedIn({ license, licenses }: JsonObject): string[] {
  const namesIn = (field: unknown): string[] =>
    [field].flat().flatMap((entry: unknown) => {
      const name = isJsonObject(entry) ? (entry.type ?? entry.name) : entry;
      return typeof name === "string" && name.trim() !== "" ? name.trim() : [];
    });
  const names = namesIn(license);
  return names.length > 0 ? names : namesIn(licenses);
}
