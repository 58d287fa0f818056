// Conditions on a part of a column's text, in any letter case. A wildcard in the text stays text.
import { type RawBuilder, sql } from "kysely";

export function startsWith(column: string, text: string): RawBuilder<boolean> {
  return like(column, `${escaped(text)}%`);
}

export function contains(column: string, text: string): RawBuilder<boolean> {
  return like(column, `%${escaped(text)}%`);
}

function like(column: string, pattern: string): RawBuilder<boolean> {
  return sql`lower(${sql.ref(column)}) like lower(${pattern}) escape '!'`;
}

function escaped(text: string): string {
  return text.replace(/[!%_]/g, "!$&");
}
