import { createHash, randomBytes } from "node:crypto";
import { type RawBuilder, type SelectQueryBuilder, sql } from "kysely";
import { quote, RookeryError } from "../../bundle/errors.js";
import type { Database, Tables } from "../catalog/schema.js";
import type { AuditedWrite, AuditEvent } from "./audit-log.js";
import { actingWith, type Credential } from "./audit/credential.js";
import { type Caller, tokenCovers, userOf } from "./caller.js";
import { checkExists } from "./names.js";
import { labelOf, type LoginTerminal } from "./terminals.js";
import { parseLimits, reachOf, type TokenReach } from "./token-limits.js";
import type { TokenUses } from "./token-uses.js";

type TokenRow = Tables["tokens"];

export const MAX_TOKEN_LABEL_LENGTH = 200;
export const MAX_TOKEN_DAYS = 36_500;
const KEY_LENGTH = 16;
const KEY = new RegExp(`^[0-9a-f]{${KEY_LENGTH}}$`);
/** Each becomes a condition in the queries that list bundles. */
const MAX_READ_LIMITS = 256;
/**
 * A token that was made since its user was linked to single sign-on is paused while their logins are ended. Otherwise
 * a leaver would only have to make one, which takes no password.
 */
const IS_PAUSED = sql<boolean>`exists (
  select 1 from identities
  where identities.user_name = tokens.user_name and ends_at is null and linked_at < tokens.created_at
)`;

export interface TokenTerms {
  readonly label?: string | undefined;
  readonly readOnly?: boolean | undefined;
  readonly limitedTo?: readonly string[] | undefined;
  readonly limitReads?: boolean | undefined;
  /** In milliseconds since the epoch. */
  readonly expiresAt?: number | undefined;
  /** The hash of a token whose end is also this one's. */
  readonly parentHash?: string | undefined;
}

/** What is known of a stored token. The token itself is not stored. */
export interface TokenInfo extends TokenReach {
  /** The start of the token's hash, which identifies the token in lists and logs. */
  readonly key: string;
  readonly user: string;
  readonly label: string;
  readonly origin: TokenRow["origin"];
  readonly readOnly: boolean;
  readonly limitedTo: readonly string[] | undefined;
  readonly limitReads: boolean;
  readonly created: string;
  readonly expires: string | undefined;
  /** To within a minute. */
  readonly lastUsed: string | undefined;
}

export interface NewToken extends TokenInfo {
  readonly token: string;
}

/** Only hashes are stored, so a copy of the catalog lets nobody in. */
export class Tokens {
  constructor(
    private readonly database: Database,
    private readonly write: AuditedWrite,
    private readonly uses: TokenUses,
  ) {}

  /** Also finds a token that has expired, but none that is paused. */
  find(token: string): Promise<TokenInfo | undefined> {
    return this.findByHash(hashOf(token));
  }

  async findByHash(hash: string): Promise<TokenInfo | undefined> {
    const row = await byHash(this.database, hash)
      .where((where) => where.not(IS_PAUSED))
      .executeTakeFirst();
    return row && describe(row);
  }

  /** The tokens of `user`, or by default of all users. */
  async list(user?: string): Promise<TokenInfo[]> {
    const all = this.database.selectFrom("tokens").selectAll().orderBy("created_at");
    const rows = await (user === undefined ? all : all.where("user_name", "=", user)).execute();
    return rows.map((row) => describe({ ...row, used_at: this.uses.unwritten(row.hash) ?? row.used_at }));
  }

  /** This is the only time that the token can be read. Terms from a request must have passed `termsWithin`. */
  async create(actor: string, user: string, terms: TokenTerms, origin: TokenRow["origin"]): Promise<NewToken> {
    const token = randomToken();
    const row = tokenRow(token, user, terms, origin);
    const info = describe(row);
    const { key, readOnly, limitedTo, limitReads, expires } = info;
    const action = origin === "login" ? "login" : "token.create";
    const detail = { key, readOnly, limitedTo, limitReads, expires };
    await this.write({ user: actor, action, subject: user, detail }, async (transaction) => {
      await checkExists(transaction, "user", user);
      if (row.parent_hash !== null && !(await listingOf(transaction, row.parent_hash))) {
        throw new RookeryError("UNAUTHORIZED", "The token has just been revoked");
      }
      await transaction.insertInto("tokens").values(row).execute();
      if (await byHash(transaction, row.hash).where(IS_PAUSED).executeTakeFirst()) {
        throw new RookeryError(
          "CONFLICT",
          `The logins of ${user} have ended, so no new token works until they sign on`,
        );
      }
    });
    return { ...info, token };
  }

  /** The token for a terminal's login. It has the limits of `caller`, and ends with the token of `parentHash`. */
  async createForLogin(caller: Caller, terminal: LoginTerminal, parentHash?: string): Promise<NewToken> {
    const user = userOf(caller);
    const label = labelOf(terminal, new Set((await this.list(user)).map((token) => token.label)));
    const terms = { ...termsWithin(caller, { label }), parentHash };
    return actingWith(caller.credential, () => this.create(user, user, terms, "login"));
  }

  /** Takes a key or the token itself. If `owner` is given, another user's token counts as not found. */
  async revoke(actor: string, keyOrToken: string, owner?: string): Promise<void> {
    const row = await byHash(this.database, hashOf(keyOrToken)).executeTakeFirst();
    const found = (await findByKey(this.database, keyOrToken)) ?? (row && describe(row));
    // `keyOrToken` may be a secret, so the message leaves it out.
    if (!found || (owner !== undefined && found.user !== owner)) {
      throw new RookeryError("NOT_FOUND", "There is no such token");
    }
    await this.write(revocationOf(found, actor), (transaction) => deleteToken(transaction, found));
  }
}

export async function findByKey(database: Database, key: string): Promise<TokenInfo | undefined> {
  if (!KEY.test(key)) return undefined;
  const row = await database.selectFrom("tokens").selectAll().where(hasKey(key)).executeTakeFirst();
  return row && describe(row);
}

/** How the token with this hash is listed, unless it has been revoked. */
export async function listingOf(database: Database, hash: string): Promise<Credential["token"]> {
  const row = await byHash(database, hash).executeTakeFirst();
  return row && { key: keyOf(hash), label: row.label };
}

export async function pausedTokens(database: Database, user: string): Promise<TokenInfo[]> {
  const rows = await database.selectFrom("tokens").selectAll().where("user_name", "=", user).where(IS_PAUSED).execute();
  return rows.map(describe);
}

export async function deleteToken(transaction: Database, { key, user }: TokenInfo): Promise<void> {
  await transaction.deleteFrom("tokens").where("user_name", "=", user).where(hasKey(key)).execute();
  await deleteOrphans(transaction, user);
}

/** Ends the logins that were made with a token that is gone, and the logins that were made with those. */
export async function deleteOrphans(transaction: Database, user: string): Promise<void> {
  await sql`
    with recursive orphans (hash) as (
      select hash from tokens as child
      where user_name = ${user} and parent_hash is not null
        and not exists (select 1 from tokens where hash = child.parent_hash)
      union select tokens.hash from tokens join orphans on tokens.parent_hash = orphans.hash
    )
    delete from tokens where hash in (select hash from orphans)`.execute(transaction);
}

export function revocationOf({ key, user }: TokenInfo, actor: string): AuditEvent {
  return { user: actor, action: "token.revoke", subject: user, detail: { key } };
}

/** The terms for a token that `maker` asks for. They default to those of the maker's token, and may not exceed them. */
export function termsWithin(maker: Caller, asked: TokenTerms): TokenTerms {
  if (maker.readOnly && asked.readOnly === false) {
    throw new RookeryError("FORBIDDEN", "A read-only token cannot make one that writes");
  }
  if (maker.limitReads && asked.limitReads === false) {
    throw new RookeryError("FORBIDDEN", "A token with a limit on reading cannot make one without");
  }
  const askedLimits = asked.limitedTo && parseLimits(asked.limitedTo);
  const beyond = askedLimits?.find((limit) => !tokenCovers(maker, limit));
  if (beyond !== undefined) {
    throw new RookeryError("FORBIDDEN", `This token does not reach ${quote(beyond)}, so it cannot make one that does`);
  }
  const limitedTo = askedLimits ?? maker.limitedTo;
  const limitReads = asked.limitReads ?? maker.limitReads;
  if (limitReads && (!limitedTo || limitedTo.length > MAX_READ_LIMITS)) {
    const needed = `1 to ${MAX_READ_LIMITS} bundles or @scopes that the token is limited to`;
    throw new RookeryError("INVALID_REQUEST", `A limit on reading needs ${needed}`);
  }
  const end = Math.min(asked.expiresAt ?? Infinity, maker.expiresAt ?? Infinity);
  return {
    label: asked.label,
    readOnly: asked.readOnly ?? maker.readOnly,
    limitedTo,
    limitReads,
    expiresAt: end === Infinity ? undefined : end,
  };
}

/** The prefix lets secret scanners recognise a token. */
export function randomToken(): string {
  return `rookery_${randomBytes(32).toString("base64url")}`;
}

export function tokenRow(token: string, user: string, terms: TokenTerms, origin: TokenRow["origin"]): TokenRow {
  return {
    hash: hashOf(token),
    user_name: user,
    origin,
    label: terms.label ?? origin,
    access: terms.readOnly ? "read-only" : "read-write",
    limited_to: terms.limitedTo ? JSON.stringify(terms.limitedTo) : null,
    reads: terms.limitReads ? "limited" : "open",
    created_at: new Date().toISOString(),
    expires_at: terms.expiresAt === undefined ? null : new Date(terms.expiresAt).toISOString(),
    used_at: null,
    parent_hash: terms.parentHash ?? null,
  };
}

function byHash(database: Database, hash: string): SelectQueryBuilder<Tables, "tokens", TokenRow> {
  return database.selectFrom("tokens").selectAll().where("hash", "=", hash);
}

/**
 * Matches the hashes that start with `key`. A range uses the index and LIKE would not; no hex digit sorts after "f".
 */
function hasKey(key: string): RawBuilder<boolean> {
  return sql<boolean>`hash between ${key} and ${`${key}g`}`;
}

function describe(row: TokenRow): TokenInfo {
  const limits = {
    readOnly: row.access === "read-only",
    limitedTo: row.limited_to === null ? undefined : (JSON.parse(row.limited_to) as string[]),
    limitReads: row.reads === "limited",
  };
  return {
    key: keyOf(row.hash),
    user: row.user_name,
    label: row.label,
    origin: row.origin,
    ...limits,
    ...reachOf(limits),
    created: row.created_at,
    expires: row.expires_at ?? undefined,
    lastUsed: row.used_at ?? undefined,
  };
}

export function keyOf(hash: string): string {
  return hash.slice(0, KEY_LENGTH);
}

/** A fast hash will do: unlike a password, a token is too long to guess. */
export function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}
