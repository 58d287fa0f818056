import type { SelectQueryBuilder } from "kysely";
import { quote, RookeryError } from "../../bundle/errors.js";
import { BundleDraft } from "../catalog/draft.js";
import type { Database, Tables } from "../catalog/schema.js";
import { type AuditedWrite, AuditLog } from "./audit-log.js";
import { checkAvailable, checkExists, isScope } from "./names.js";

export interface Group {
  readonly name: string;
  readonly members: readonly string[];
}

export interface Reservation {
  /** With its `@`. */
  readonly scope: string;
  readonly group: string;
}

/** Groups, their members and the scopes reserved for them. In each change, `actor` is the user who makes it. */
export class Groups {
  constructor(
    private readonly database: Database,
    private readonly write: AuditedWrite,
  ) {}

  async list(): Promise<Group[]> {
    const memberships = await this.database.selectFrom("memberships").selectAll().orderBy("user_name").execute();
    const groups = this.database.selectFrom("user_groups").select("name").where("removed_at", "is", null);
    const membersOf = new Map((await groups.orderBy("name").execute()).map(({ name }) => [name, new Array<string>()]));
    for (const { group_name, user_name } of memberships) membersOf.get(group_name)?.push(user_name);
    return Array.from(membersOf, ([name, members]) => ({ name, members }));
  }

  async of(user: string): Promise<Set<string>> {
    const query = this.database.selectFrom("memberships").select("group_name").where("user_name", "=", user);
    return new Set((await query.execute()).map((row) => row.group_name));
  }

  add(actor: string, name: string): Promise<void> {
    return this.write({ user: actor, action: "group.add", subject: name }, async (transaction) => {
      await checkAvailable(transaction, "group", name);
      await transaction.insertInto("user_groups").values({ name }).execute();
    });
  }

  /** Refused while a scope is reserved for the group: anyone could then publish there, and the upstream be asked. */
  remove(actor: string, name: string): Promise<void> {
    return this.write({ user: actor, action: "group.remove", subject: name }, async (transaction) => {
      await checkExists(transaction, "group", name);
      const held = await reservations(transaction).where("group_name", "=", name).executeTakeFirst();
      if (held) throw new RookeryError("CONFLICT", `${held.scope} is reserved for ${name}: release it first`);
      await revokeGrants(transaction, name, actor);
      await transaction.deleteFrom("memberships").where("group_name", "=", name).execute();
      const removed_at = new Date().toISOString();
      await transaction.updateTable("user_groups").set({ removed_at }).where("name", "=", name).execute();
    });
  }

  join(actor: string, group: string, user: string): Promise<void> {
    return this.write({ user: actor, action: "group.join", subject: group, detail: { user } }, async (transaction) => {
      await checkExists(transaction, "group", group);
      await checkExists(transaction, "user", user);
      await transaction
        .insertInto("memberships")
        .values({ group_name: group, user_name: user })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    });
  }

  leave(actor: string, group: string, user: string): Promise<void> {
    return this.write({ user: actor, action: "group.leave", subject: group, detail: { user } }, async (transaction) => {
      await checkExists(transaction, "group", group);
      const removal = transaction
        .deleteFrom("memberships")
        .where("group_name", "=", group)
        .where("user_name", "=", user);
      const { numDeletedRows } = await removal.executeTakeFirstOrThrow();
      if (!numDeletedRows) throw new RookeryError("NOT_FOUND", `${quote(user)} is not in the group ${group}`);
    });
  }

  reservations(): Promise<Reservation[]> {
    return reservations(this.database).orderBy("scope").execute();
  }

  reserve(actor: string, written: string, group: string): Promise<void> {
    const scope = normalizeScope(written);
    const event = { user: actor, action: "scope.reserve", subject: scope, detail: { group } };
    return this.write(event, async (transaction) => {
      if (!isScope(scope)) throw new RookeryError("INVALID_REQUEST", `${quote(written)} is not a scope, such as @acme`);
      await checkExists(transaction, "group", group);
      const held = await reservations(transaction).where("scope", "=", scope).executeTakeFirst();
      if (held?.group === group) return;
      if (held) throw new RookeryError("CONFLICT", `${scope} is reserved for ${held.group}: release it first`);
      await transaction.insertInto("reserved_scopes").values({ scope, group_name: group }).execute();
    });
  }

  release(actor: string, written: string): Promise<void> {
    const scope = normalizeScope(written);
    return this.write({ user: actor, action: "scope.release", subject: scope }, async (transaction) => {
      const removal = transaction.deleteFrom("reserved_scopes").where("scope", "=", scope);
      const { numDeletedRows } = await removal.executeTakeFirstOrThrow();
      if (!numDeletedRows) throw new RookeryError("NOT_FOUND", `The scope ${quote(scope)} is not reserved`);
    });
  }
}

/** The `@` may be left out, and a reservation holds for every letter case. */
function normalizeScope(scope: string): string {
  return (scope.startsWith("@") ? scope : `@${scope}`).toLowerCase();
}

function reservations(database: Database): SelectQueryBuilder<Tables, "reserved_scopes", Reservation> {
  return database.selectFrom("reserved_scopes").select(["scope", "group_name as group"]);
}

export async function revokeGrants(transaction: Database, group: string, actor: string): Promise<void> {
  const granted = transaction.selectFrom("grants").select("name").where("group_name", "=", group).orderBy("name");
  for (const { name } of await granted.execute()) {
    const draft = await BundleDraft.open(transaction, name);
    await draft.setGrant(group, undefined);
    await draft.finish();
    await new AuditLog(transaction).record({ user: actor, action: "access.revoke", subject: name, detail: { group } });
  }
}
