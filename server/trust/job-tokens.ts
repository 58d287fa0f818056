// The short tokens that CI jobs get for their identity. Each has one purpose, and belongs to no account.
import { RookeryError } from "../../bundle/errors.js";
import { AuditLog } from "../accounts/audit-log.js";
import { actingWith, type Credential } from "../accounts/audit/credential.js";
import type { Caller } from "../accounts/caller.js";
import { hashOf, keyOf, randomToken } from "../accounts/tokens.js";
import type { Database } from "../catalog/schema.js";
import type { JobIdentity, JobPurpose } from "./matching.js";
import type { Trust } from "./terms.js";

export interface IssuedJobToken {
  readonly token: string;
  readonly created: string;
  readonly expires: string;
}

export async function issueJobToken(
  transaction: Database,
  { id, issuer }: Trust,
  { name, lifetimeMs }: JobPurpose,
  { subject }: JobIdentity,
): Promise<IssuedJobToken> {
  await makerOf(transaction, id);
  const now = Date.now();
  const [token, created, expires] = [
    randomToken(),
    new Date(now).toISOString(),
    new Date(now + lifetimeMs).toISOString(),
  ];
  await transaction.deleteFrom("job_tokens").where("expires_at", "<=", created).execute();
  const row = { hash: hashOf(token), trust_id: id, name, subject, expires_at: expires };
  await transaction.insertInto("job_tokens").values(row).execute();
  const detail = { issuer, job: subject, expires };
  await actingWith(credentialOfJob(token, subject), () =>
    new AuditLog(transaction).record({ user: userOfTrust(id), action: "trust.exchange", subject: name, detail }),
  );
  return { token, created, expires };
}

/** Undefined unless this is a job's token. It may have expired. */
export async function jobCallerOf(database: Database, token: string): Promise<Caller | undefined> {
  const row = await database
    .selectFrom("job_tokens")
    .innerJoin("trusts", "trusts.id", "job_tokens.trust_id")
    .select(["id", "target", "issuer", "name", "subject", "expires_at"])
    .where("hash", "=", hashOf(token))
    .executeTakeFirst();
  if (!row) return undefined;
  const { id, issuer, subject } = row;
  return {
    user: userOfTrust(id),
    isAdmin: false,
    groups: new Set(),
    readOnly: false,
    limitedTo: [row.name],
    limitReads: true,
    expiresAt: Date.parse(row.expires_at),
    credential: credentialOfJob(token, subject),
    isTrustedPublisher: true,
    job: { id, issuer, subject },
    trustTarget: row.target,
  };
}

function credentialOfJob(token: string, subject: string): Credential {
  return { via: "job", token: { key: keyOf(hashOf(token)), label: subject } };
}

/** The caller whose view decides if a job's dependencies resolve: all that is not restricted, and all of its target. */
export function viewOfJob(caller: Caller): Caller {
  return caller.trustTarget === undefined ? caller : { ...caller, limitedTo: [caller.trustTarget], limitReads: false };
}

/** Who owns a name that a job is the first to publish: whoever added its trust, while they are an administrator. */
export async function ownerForJob(transaction: Database, trustId: string): Promise<string> {
  const maker = await makerOf(transaction, trustId);
  const administrators = transaction.selectFrom("users").select("name").where("role", "=", "admin");
  const rows = await administrators.where("removed_at", "is", null).orderBy("created_at").execute();
  return (rows.find(({ name }) => name === maker) ?? rows[0])?.name ?? maker;
}

/** Throws if the trust is gone, as it may be by the end of a long request. */
async function makerOf(transaction: Database, trustId: string): Promise<string> {
  const trust = await transaction.selectFrom("trusts").select("added_by").where("id", "=", trustId).executeTakeFirst();
  if (!trust) throw new RookeryError("FORBIDDEN", "The trust in this job has been removed");
  return trust.added_by;
}

/** No account can have a colon in its name. */
export function userOfTrust(id: string): string {
  return `ci:${id}`;
}
