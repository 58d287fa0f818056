import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import { mayCreate, mayManage, mayRead, mayShadow, mayWrite, tokenWrites } from "../access.js";
import type { Accounts } from "../accounts/accounts.js";
import { AuditLog } from "../accounts/audit-log.js";
import { type Caller, userOf } from "../accounts/caller.js";
import { exists } from "../accounts/names.js";
import type { BundleDraft } from "../catalog/draft.js";
import type { BundleRights, VersionContent } from "../catalog/records.js";
import { ownerForJob } from "../trust/job-tokens.js";
import type { AccessLevel } from "./claim.js";

export type Right = "write" | "manage";

/** A caller who changes one bundle: checks their rights, and writes their audit entries. */
export class Writer {
  private constructor(
    private readonly caller: Caller,
    readonly user: string,
    readonly name: string,
    private readonly scopeGroup: string | undefined,
  ) {}

  /** Call this before a transaction begins: it queries, and the embedded database has only one connection. */
  static async of(accounts: Accounts, caller: Caller, name: string): Promise<Writer> {
    const { packageName } = BundleIdentifier.of(name);
    const user = userOf(caller);
    if (!tokenWrites(caller, name)) {
      const cause = caller.readOnly ? "is read-only" : "is limited to other names";
      throw new RookeryError("FORBIDDEN", `This token may not change ${name}: it ${cause}`);
    }
    return new Writer(caller, user, packageName, await accounts.groupOfName(name));
  }

  get mayShadow(): boolean {
    return mayShadow(this.caller, this.scopeGroup);
  }

  private get inReservedScope(): boolean {
    return this.scopeGroup !== undefined;
  }

  /** Whether the caller may learn that the bundle exists. */
  knowsOf(bundle: BundleRights): boolean {
    return mayRead(this.caller, bundle) || mayWrite(this.caller, bundle, this.scopeGroup);
  }

  /** Whether the caller has this right to the bundle or, if there is none, may take its name. */
  may(bundle: BundleRights | undefined, right: Right): boolean {
    const { caller, name, scopeGroup } = this;
    const may = right === "write" ? mayWrite : mayManage;
    return bundle ? may(caller, bundle, scopeGroup) : mayCreate(caller, name, scopeGroup);
  }

  check(bundle: BundleRights | undefined, right: Right): void {
    if (this.may(bundle, right)) return;
    const { user, name } = this;
    const cause = this.inReservedScope ? "its scope is reserved for a group" : "it belongs to others";
    throw new RookeryError("FORBIDDEN", `${user} may not change ${name}: ${cause}`, {
      hint: this.inReservedScope ? "An administrator can add you to the group." : "An owner can run `npm owner add`.",
    });
  }

  /** The caller's account or, for a CI job, an administrator's. Throws if it or the trust has ended meanwhile. */
  async answerableUser(draft: BundleDraft): Promise<string> {
    const { job } = this.caller;
    if (job) return ownerForJob(draft.transaction, job.id);
    if (await exists(draft.transaction, "user", this.user)) return this.user;
    throw new RookeryError("FORBIDDEN", `The user ${this.user} has been removed`);
  }

  /** Changes who may read a bundle that exists, and adds that to the audit log. */
  async setAccess(draft: BundleDraft, access: AccessLevel): Promise<void> {
    await (access === "restricted" ? this.restrict(draft) : draft.setAccess(access));
    await this.record(draft, "access.set", this.name, { access });
  }

  /** Restricts the bundle. Its scope's group gets a grant, so that the members who can write it can still read it. */
  async restrict(draft: BundleDraft): Promise<void> {
    await draft.setAccess("restricted");
    const group = this.scopeGroup;
    if (group !== undefined && !draft.before?.grants.has(group)) await draft.setGrant(group, "read-only");
  }

  /** The one way in which versions go, so that the audit log, and all that follows it, hears of each. */
  async unpublish(
    draft: BundleDraft,
    dropped: readonly Pick<VersionContent, "version" | "integrity">[],
    detail: JsonObject = {},
  ): Promise<void> {
    await draft.unpublish(dropped.map(({ version }) => version));
    for (const { version, integrity } of dropped) {
      await this.record(draft, "unpublish", `${this.name}@${version}`, { integrity, ...detail });
    }
  }

  /** Adds to the audit log, in the transaction of the change. */
  async record(draft: BundleDraft, action: string, subject: string, given?: JsonObject): Promise<void> {
    const { job } = this.caller;
    const detail = job ? { ...given, issuer: job.issuer, job: job.subject } : given;
    await new AuditLog(draft.transaction).record({ user: this.user, action, subject, detail });
  }
}
