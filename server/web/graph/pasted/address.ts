// The address of a question: the question itself, compressed, or else the hash under which the catalog keeps it.
import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { RookeryError } from "../../../../bundle/errors.js";
import type { Caller } from "../../../accounts/caller.js";
import type { Database } from "../../../catalog/schema.js";
import { type PastedQuestion, pastedQuestion } from "./question.js";

/** A browser sends it twice, as the referrer too, and many proxies take 8 KiB of headers in all. */
const MAX_PACKED_LENGTH = 3000;
/** More than any manifest that the form takes, with its repeated keys. */
const MAX_QUESTION_BYTES = 256 * 1024;
/** Of users, and as many of anonymous visitors, who thus cannot push out those of users. */
export const KEPT_QUESTIONS = 200;
/** Starts the address of a question in the catalog. Base64url has no dot, so no other address starts so. */
const KEPT = "kept.";

/** One segment of a path. The same question always has the same one, so it is safe to ask twice. */
export async function addressOfQuestion(
  question: PastedQuestion,
  database: Database,
  { user }: Caller,
): Promise<string> {
  // Unlike bare deflate, gzip has a checksum, so a damaged address cannot turn into another question.
  const packed = gzipSync(JSON.stringify(question)).toString("base64url");
  if (packed.length <= MAX_PACKED_LENGTH) return packed;
  const hash = createHash("sha256").update(packed).digest("base64url");
  await keep(database, hash, user === undefined ? "guest" : "user", packed);
  return KEPT + hash;
}

async function keep(database: Database, hash: string, sender: "user" | "guest", packed: string): Promise<void> {
  const now = { saved_at: new Date().toISOString() };
  await database
    .insertInto("resolver_questions")
    .values({ hash, sender, packed, ...now })
    .onConflict((conflict) => conflict.columns(["hash", "sender"]).doUpdateSet(now))
    .execute();
  const newest = database
    .selectFrom("resolver_questions")
    .select("hash")
    .where("sender", "=", sender)
    .orderBy("saved_at", "desc")
    .limit(KEPT_QUESTIONS);
  await database
    .deleteFrom("resolver_questions")
    .where("sender", "=", sender)
    .where("hash", "not in", newest)
    .execute();
}

/** Throws a `RookeryError` that says why, if the address leads to no question. */
export async function questionAt(address: string, database: Database): Promise<PastedQuestion> {
  if (!address.startsWith(KEPT)) return unpack(address);
  // PostgreSQL refuses text with a NUL in it.
  const hash = encodeURIComponent(address.slice(KEPT.length));
  const row = await database
    .selectFrom("resolver_questions")
    .select("packed")
    .where("hash", "=", hash)
    .executeTakeFirst();
  if (row) return unpack(row.packed);
  throw new RookeryError("ROUTE_NOT_FOUND", "The server no longer has the manifest of this address", {
    hint: "It keeps only the latest of those that are too long for an address. Paste it again.",
  });
}

function unpack(packed: string): PastedQuestion {
  try {
    const bytes = gunzipSync(Buffer.from(packed, "base64url"), { maxOutputLength: MAX_QUESTION_BYTES });
    return pastedQuestion.parse(JSON.parse(bytes.toString()));
  } catch (cause) {
    const hint = "It may have been cut short when it was copied. Ask for it again, or paste the manifest.";
    throw new RookeryError("ROUTE_NOT_FOUND", "This address is damaged", { hint, cause });
  }
}
