import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { hashOf } from "../../accounts/tokens.js";
import type { Database } from "../../catalog/schema.js";
import { HOUR_MS } from "../../durations.js";

const LIFETIME_MS = HOUR_MS;
/** Per user. The oldest are dropped, so that a script cannot fill the table. */
const MAX_NOTES = 500;
const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
/** A sealed note starts with its nonce and its tag. */
const HEADER_BYTES = NONCE_BYTES + 16;

/**
 * What the pages remember for an hour, across processes. A note is found and unsealed by a secret that the browser
 * sends and the catalog does not hold, so it may contain a token or a cookie.
 */
export class SealedNotes<Note> {
  /** `kind` keeps apart the notes of two types that have the same secret. */
  constructor(
    private readonly database: Database,
    private readonly kind: string,
  ) {}

  /**
   * Keeps the note if the secret has none, or only `outdated`. Otherwise it returns the note that is there. A note with
   * no user counts against no limit, so the caller must remove it.
   */
  add(secret: string, note: Note, user: string | undefined, outdated?: Note): Promise<Note | undefined> {
    return this.database.transaction().execute(async (transaction) => {
      const earlier = await this.#find(transaction, secret);
      if (earlier !== undefined && !isDeepStrictEqual(earlier, outdated)) return earlier;
      await this.#write(transaction, secret, note, user);
      return undefined;
    });
  }

  replace(secret: string, note: Note, user: string): Promise<void> {
    return this.database.transaction().execute((transaction) => this.#write(transaction, secret, note, user));
  }

  find(secret: string): Promise<Note | undefined> {
    return this.#find(this.database, secret);
  }

  async remove(secret: string): Promise<void> {
    await this.database.deleteFrom("sealed_notes").where("hash", "=", this.#hashOf(secret)).execute();
  }

  async #find(database: Database, secret: string): Promise<Note | undefined> {
    const current = database.selectFrom("sealed_notes").select("sealed").where("expires_at", ">", timeIn(0));
    const row = await current.where("hash", "=", this.#hashOf(secret)).executeTakeFirst();
    return row && (JSON.parse(unseal(row.sealed, this.#keyOf(secret))) as Note);
  }

  async #write(transaction: Database, secret: string, note: Note, user: string | undefined): Promise<void> {
    const hash = this.#hashOf(secret);
    const remove = transaction.deleteFrom("sealed_notes");
    await remove.where((where) => where("hash", "=", hash).or("expires_at", "<=", timeIn(0))).execute();
    if (user !== undefined) {
      const own = transaction.selectFrom("sealed_notes").select("hash").where("user_name", "=", user);
      const newest = own.orderBy("expires_at", "desc").limit(MAX_NOTES - 1);
      await remove.where("user_name", "=", user).where("hash", "not in", newest).execute();
    }
    const sealed = seal(JSON.stringify(note), this.#keyOf(secret));
    const row = { hash, user_name: user ?? null, sealed, expires_at: timeIn(LIFETIME_MS) };
    await transaction.insertInto("sealed_notes").values(row).execute();
  }

  #hashOf(secret: string): string {
    return hashOf(`name of ${this.kind} ${secret}`);
  }

  #keyOf(secret: string): Buffer {
    return createHash("sha256").update(`key of ${this.kind} ${secret}`).digest();
  }
}

function timeIn(ms: number): string {
  return new Date(Date.now() + ms).toISOString();
}

function seal(text: string, key: Buffer): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  const body = Buffer.concat([cipher.update(text), cipher.final()]);
  return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString("base64url");
}

function unseal(sealed: string, key: Buffer): string {
  const bytes = Buffer.from(sealed, "base64url");
  const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES));
  decipher.setAuthTag(bytes.subarray(NONCE_BYTES, HEADER_BYTES));
  return Buffer.concat([decipher.update(bytes.subarray(HEADER_BYTES)), decipher.final()]).toString();
}
