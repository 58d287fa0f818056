import { randomBytes } from "node:crypto";
import { quote, RookeryError } from "../../bundle/errors.js";
import { AuditLog } from "../accounts/audit-log.js";
import { type ChangeFeed, recordChange } from "../catalog/changes.js";
import type { Database, Tables } from "../catalog/schema.js";
import type { IdentityChecker } from "./identity.js";
import { type IssuedJobToken, issueJobToken } from "./job-tokens.js";
import { type JobPurpose, trustFor } from "./matching.js";
import { checkTerms, type Trust, type TrustTerms } from "./terms.js";

/** Which CI jobs may publish what, and the exchange of a job's identity token for one that publishes. */
export class Trusts {
  /** Loaded by the first exchange, with jose. */
  #checker: Promise<IdentityChecker> | undefined;
  #isClosed = false;

  constructor(
    private readonly database: Database,
    private readonly changes: ChangeFeed,
  ) {}

  list(): Promise<Trust[]> {
    return allTrusts(this.database);
  }

  /** Terms that are there already give the trust that has them, so a script can be run again. */
  async add(actor: string, asked: TrustTerms): Promise<Trust> {
    const { target, issuer, audience, claims } = checkTerms(asked);
    const terms = { target, issuer, audience, claims: JSON.stringify(claims) };
    return this.database.transaction().execute(async (transaction) => {
      const same = transaction.selectFrom("trusts").selectAll();
      const known = await same.where((where) => where.and(terms)).executeTakeFirst();
      if (known) return describe(known);
      const id = randomBytes(6).toString("hex");
      const row = { id, ...terms, added_by: actor, added_at: new Date().toISOString() };
      await transaction.insertInto("trusts").values(row).execute();
      const detail = { id, issuer, audience, claims };
      await new AuditLog(transaction).record({ user: actor, action: "trust.add", subject: target, detail });
      return describe(row);
    });
  }

  /** Takes a trust's id, or a target for all of its trusts. The tokens that they gave end with them. */
  async remove(actor: string, idOrTarget: string): Promise<Trust[]> {
    const target = idOrTarget.replace(/\/\*$/, "");
    try {
      return await this.database.transaction().execute(async (transaction) => {
        const removed = (await allTrusts(transaction)).filter(
          (each) => each.id === idOrTarget || each.target === target,
        );
        if (removed.length === 0) {
          throw new RookeryError("NOT_FOUND", `There is no trust with the id or target ${quote(idOrTarget)}`);
        }
        for (const { id, target: subject } of removed) {
          await transaction.deleteFrom("job_tokens").where("trust_id", "=", id).execute();
          await transaction.deleteFrom("trusts").where("id", "=", id).execute();
          await new AuditLog(transaction).record({ user: actor, action: "trust.remove", subject, detail: { id } });
        }
        await recordChange(transaction, "accounts");
        return removed;
      });
    } finally {
      this.changes.expire();
    }
  }

  /** Gives a token for the purpose, or throws the reason why this job may have none. */
  async exchange(identityToken: string, purpose: JobPurpose): Promise<IssuedJobToken> {
    const trusts = await this.list();
    if (trusts.length === 0) throw new RookeryError("NOT_FOUND", "This server trusts no issuer of identity tokens");
    if (this.#isClosed) throw new RookeryError("SERVER_UNAVAILABLE", "This server has been closed");
    this.#checker ??= import("./identity.js").then(({ IdentityChecker }) => new IdentityChecker());
    const identity = await (await this.#checker).check(identityToken, new Set(trusts.map(({ issuer }) => issuer)));
    const trust = trustFor(identity, purpose, trusts);
    return this.database.transaction().execute((transaction) => issueJobToken(transaction, trust, purpose, identity));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await (await this.#checker)?.close();
  }
}

export async function allTrusts(database: Database): Promise<Trust[]> {
  const all = database.selectFrom("trusts").selectAll().orderBy("target").orderBy("added_at").orderBy("id");
  return (await all.execute()).map(describe);
}

function describe({ id, target, issuer, audience, claims, added_by, added_at }: Tables["trusts"]): Trust {
  const values = JSON.parse(claims) as Trust["claims"];
  return { id, target, issuer, audience, claims: values, addedBy: added_by, added: added_at };
}
