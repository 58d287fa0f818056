// Released migrations use these, so none may change.
import type { ColumnBuilderCallback } from "kysely";

export const required: ColumnBuilderCallback = (column) => column.notNull();
export const key: ColumnBuilderCallback = (column) => column.notNull().primaryKey();
export const user: ColumnBuilderCallback = (column) => column.notNull().references("users.name");
export const group: ColumnBuilderCallback = (column) => column.notNull().references("user_groups.name");
export const bundle: ColumnBuilderCallback = (column) => column.notNull().references("bundles.name");
