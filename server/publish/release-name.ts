import { setTimeout as sleep } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { AuditLog } from "../accounts/audit-log.js";
import { LEASE_MS } from "../catalog/changes.js";
import type { Services } from "../services.js";

export interface ReleasedName {
  readonly name: string;
  /** The numbers that were used here, which no other content can take. */
  readonly versions: readonly string[];
  /** The name of the upstream that answers for it from now on, if one does. */
  readonly upstream: string | null;
  /** The group whose scope still keeps it from every upstream. */
  readonly reservedFor: string | null;
}

/** Frees a name that has no version left. Once this resolves, no process answers as if the name were taken. */
export async function releaseName(
  { accounts, catalog, upstreams }: Pick<Services, "accounts" | "catalog" | "upstreams">,
  actor: string,
  text: string,
): Promise<ReleasedName> {
  const name = BundleIdentifier.of(text).packageName;
  const reservedFor = (await accounts.groupOfName(name)) ?? null;
  const upstream = reservedFor === null ? (upstreams.of(name)?.settings.name ?? null) : null;
  const versions = await catalog.write(name, async (draft) => {
    if (!draft.before) throw new RookeryError("NOT_FOUND", `The name ${name} is not taken on this server`);
    const used = await draft.release();
    const detail = { versions: used, upstream };
    await new AuditLog(draft.transaction).record({ user: actor, action: "name.release", subject: name, detail });
    return used;
  });
  await sleep(LEASE_MS);
  return { name, versions, upstream, reservedFor };
}
