import { isJsonObject, type JsonObject, ownField } from "../../../../bundle/json.js";

const PROTOCOL = "catalog:";

export function isCatalogSpec(spec: string): boolean {
  return spec.startsWith(PROTOCOL);
}

/** What a `catalog:` spec stands for in a file with `catalog` and `catalogs`. Any other spec stays as it is. */
export function throughCatalog(slot: string, spec: string, { catalog, catalogs }: JsonObject): string {
  if (!isCatalogSpec(spec)) return spec;
  const name = spec.slice(PROTOCOL.length).trim() || "default";
  const named = isJsonObject(catalogs) ? ownField(catalogs, name) : undefined;
  const table = name === "default" ? (catalog ?? named) : named;
  const entry = isJsonObject(table) ? ownField(table, slot) : undefined;
  // pnpm keeps the locked version beside it.
  const listed = isJsonObject(entry) ? entry.specifier : entry;
  return typeof listed === "string" ? listed : spec;
}
