import type { Database } from "../schema.js";

export interface SigningTables {
  /** Both keys are DER in base64. The one row without `expires_at` signs; a retired one has no private key left. */
  signing_keys: {
    keyid: string;
    public_key: string;
    private_key: string | null;
    created_at: string;
    expires_at: string | null;
  };
}

export async function createSigningTables({ schema }: Database): Promise<void> {
  await schema
    .createTable("signing_keys")
    .addColumn("keyid", "text", (column) => column.notNull().primaryKey())
    .addColumn("public_key", "text", (column) => column.notNull())
    .addColumn("private_key", "text")
    .addColumn("created_at", "text", (column) => column.notNull())
    .addColumn("expires_at", "text")
    .execute();
}
