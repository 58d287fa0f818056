import { type Expression, expressionBuilder, type SqlBool } from "kysely";
import type { Caller } from "../accounts/caller.js";
import { isScope } from "../accounts/names.js";
import type { Tables } from "./schema.js";

type NamedTable = "bundles" | "search_entries";

/** This is `tokenReads` in SQL, for a query whose limit on rows must not be used up by hidden bundles. */
export function withinReadLimit({ limitedTo = [], limitReads }: Caller, table: NamedTable): Expression<SqlBool> {
  const where = expressionBuilder<Tables, NamedTable>();
  if (!limitReads) return where.and([]);
  const name = `${table}.name` as const;
  return where.or(
    limitedTo.map((limit) =>
      // The character after "/" is "0".
      isScope(limit) ? where(name, ">=", `${limit}/`).and(name, "<", `${limit}0`) : where(name, "=", limit),
    ),
  );
}
