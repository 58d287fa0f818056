import { RookeryError } from "../../bundle/errors.js";
import type { Accounts } from "../accounts/accounts.js";
import { AuditLog } from "../accounts/audit-log.js";
import type { Caller } from "../accounts/caller.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Database } from "../catalog/schema.js";
import { invalidRequest } from "../parse-request.js";
import { Writer } from "../publish/writer.js";
import { readPolicies, type RetentionPolicy, type SparedVersion, Surplus } from "./surplus.js";
import { parseTarget, targetsOf } from "./targets.js";

export interface RetentionReport {
  readonly dryRun: boolean;
  /** The identifiers that were unpublished, or would be. */
  readonly removed: readonly string[];
  readonly spared: readonly SparedVersion[];
}

/** How many old versions stay. It has no timer: nothing is taken until an administrator runs it. */
export class Retention {
  constructor(
    private readonly database: Database,
    private readonly sources: { readonly accounts: Accounts; readonly catalog: Catalog },
  ) {}

  list(): Promise<RetentionPolicy[]> {
    return readPolicies(this.database);
  }

  /** Replaces the target's policy. */
  async add(actor: string, { target: written, ...terms }: RetentionPolicy): Promise<RetentionPolicy> {
    const target = parseTarget(written);
    if (terms.prereleases === null && terms.releases === null) {
      throw invalidRequest("Say how many versions stay, as in --prereleases 20");
    }
    await this.database.transaction().execute(async (transaction) => {
      await transaction
        .insertInto("retention_rules")
        .values({ target, ...terms })
        .onConflict((conflict) => conflict.column("target").doUpdateSet(terms))
        .execute();
      await new AuditLog(transaction).record({ user: actor, action: "retention.add", subject: target, detail: terms });
    });
    return { target, ...terms };
  }

  async remove(actor: string, written: string): Promise<void> {
    const target = parseTarget(written);
    await this.database.transaction().execute(async (transaction) => {
      const removal = transaction.deleteFrom("retention_rules").where("target", "=", target).returning("target");
      if (!(await removal.executeTakeFirst()))
        throw new RookeryError("NOT_FOUND", `There is no retention for ${target}`);
      await new AuditLog(transaction).record({ user: actor, action: "retention.remove", subject: target });
    });
  }

  /** Unpublishes the surplus of every bundle, or of those that `target` covers. */
  async run(
    caller: Caller,
    { target, dryRun }: { target?: string | undefined; dryRun: boolean },
  ): Promise<RetentionReport> {
    const surplus = await Surplus.find(this.database, target === undefined ? undefined : await this.#covered(target));
    await surplus.catchUp(this.database);
    const removed: string[][] = [];
    for (const names of surplus.groups()) {
      const forecast = (name: string): string[] => surplus.of(name).map((version) => `${name}@${version}`);
      removed.push(dryRun ? names.flatMap(forecast) : await this.#take(caller, names, surplus));
      surplus.forget(names);
    }
    return { dryRun, removed: removed.flat(), spared: surplus.spared };
  }

  /** A misspelt target must not pass for one with nothing to take. */
  async #covered(written: string): Promise<string> {
    const target = parseTarget(written);
    const overlaps = (other: string): boolean => targetsOf(target).includes(other) || targetsOf(other).includes(target);
    if ((await this.list()).some((policy) => overlaps(policy.target))) return target;
    throw new RookeryError("NOT_FOUND", `There is no retention for ${target}`);
  }

  /** The last look and the removal are one transaction, so no publish or tag can come between them. */
  async #take(caller: Caller, names: readonly string[], surplus: Surplus): Promise<string[]> {
    const { accounts, catalog } = this.sources;
    const writers = await Promise.all(names.map((name) => Writer.of(accounts, caller, name)));
    // Most of the reading is done here, where it holds up no writer.
    await surplus.catchUp(this.database);
    return catalog.writeTogether(async (transaction, open) => {
      await surplus.catchUp(transaction, names);
      const removed: string[][] = [];
      for (const writer of writers) {
        const draft = await open(writer.name);
        writer.check(draft.before, "write");
        const taken = new Set(surplus.of(writer.name));
        const dropped = (await draft.versions()).filter(({ version }) => taken.has(version));
        await writer.unpublish(draft, dropped, { by: "retention" });
        removed.push(dropped.map(({ version }) => `${writer.name}@${version}`));
      }
      return removed.flat();
    });
  }
}
