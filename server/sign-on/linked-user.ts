// The writes to a user who has an identity.
import type { JsonObject } from "../../bundle/json.js";
import { type AuditedWrite, AuditLog } from "../accounts/audit-log.js";
import { Groups } from "../accounts/groups.js";
import { recordChange } from "../catalog/changes.js";
import { type Database, type Tables, timeIn } from "../catalog/schema.js";
import type { Standing } from "./claims.js";

export type IdentityRow = Tables["identities"];

/** Why a user's logins end. */
export type SignOffReason = "refused" | "not-allowed" | "expired" | "removed" | "unlinked";

/** The actor in the audit log for what follows from the provider's word. No user can have this name. */
export const PROVIDER = "(sign-on)";

/** Makes audited changes as parts of a transaction that is under way. */
export function writeWithin(transaction: Database): AuditedWrite {
  return async (event, change) => {
    await change(transaction);
    await new AuditLog(transaction).record(event);
    await recordChange(transaction, "accounts");
  };
}

/** Lasts for one transaction. Only a real change is audited and clears caches, since most checks find none. */
export class LinkedUser {
  readonly name: string;
  readonly #write: AuditedWrite;

  constructor(
    private readonly transaction: Database,
    private readonly identity: IdentityRow,
    private readonly actor = PROVIDER,
  ) {
    this.name = identity.user_name;
    this.#write = writeWithin(transaction);
  }

  /** The provider has just vouched for the user. */
  async confirm(lifetimeMs: number): Promise<void> {
    await this.#update({ confirmed_at: timeIn(0), ends_at: timeIn(lifetimeMs) });
    // Their paused tokens work again, and each process remembers having refused them.
    if (this.identity.ends_at === null) await recordChange(this.transaction, "accounts");
  }

  async follow({ isAdmin, groups, email }: Standing & { readonly email?: string | undefined }): Promise<void> {
    const users = this.transaction.selectFrom("users").selectAll();
    const user = await users.where("name", "=", this.name).executeTakeFirstOrThrow();
    if (user.removed_at !== null) return;
    const update = this.transaction.updateTable("users").where("name", "=", this.name);
    if (isAdmin !== undefined && isAdmin !== (user.role === "admin")) {
      await this.#change("user.role", { admin: isAdmin }, update.set({ role: isAdmin ? "admin" : "user" }));
    }
    if (email !== undefined && email !== user.email) {
      await this.#change("user.email", undefined, update.set({ email }));
      // Cached bundle metadata holds its owners' email addresses.
      await recordChange(this.transaction, "bundle");
    }
    if (groups) await this.#followGroups(groups);
  }

  /** Ends the user's sessions and the tokens from their logins. */
  async signOff(reason: SignOffReason): Promise<void> {
    const { transaction, name } = this;
    await transaction.deleteFrom("refresh_tokens").where("user_name", "=", name).execute();
    await transaction.deleteFrom("sessions").where("user_name", "=", name).execute();
    await this.#update({ ends_at: null });
    const logins = transaction.deleteFrom("tokens").where("user_name", "=", name).where("origin", "=", "login");
    await this.#change("identity.end", { reason }, logins);
  }

  /** Takes away only what the claim once gave, so memberships that an administrator made stay. */
  async #followGroups(claimed: readonly string[]): Promise<void> {
    const { transaction, actor, name } = this;
    const groups = new Groups(transaction, this.#write);
    const current = await groups.of(name);
    for (const group of JSON.parse(this.identity.claimed_groups) as string[]) {
      if (current.has(group) && !claimed.includes(group)) await groups.leave(actor, group, name);
    }
    for (const group of claimed.filter((group) => !current.has(group))) {
      const known = await transaction
        .selectFrom("user_groups")
        .selectAll()
        .where("name", "=", group)
        .executeTakeFirst();
      if (!known) await groups.add(actor, group);
      if (!known?.removed_at) await groups.join(actor, group, name);
    }
    await this.#update({ claimed_groups: JSON.stringify(claimed) });
  }

  #change(action: string, detail: JsonObject | undefined, query: { execute(): Promise<unknown> }): Promise<void> {
    return this.#write({ user: this.actor, action, subject: this.name, detail }, () => query.execute());
  }

  async #update(fields: Partial<IdentityRow>): Promise<void> {
    await this.transaction.updateTable("identities").set(fields).where("user_name", "=", this.name).execute();
  }
}
