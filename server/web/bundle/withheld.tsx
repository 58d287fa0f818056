// What the pages say of versions that are blocked, or withheld for another reason such as their age.
import type { VNode } from "preact";
import { compareVersions, isPrerelease } from "../../../bundle/versions/version.js";
import { Notice } from "../components.js";
import { useLinks, usePageRequest } from "../context.js";
import { shortText } from "../size-limits.js";
import { type FoundVersion, listedVersionsOf } from "./find.js";

export const MAX_REASON_LENGTH = 600;

/** `reason` is the end of a sentence about the version. */
export function withheldLabel(reason: string): "blocked" | "withheld" {
  return reason.startsWith("is blocked") ? "blocked" : "withheld";
}

/** `latest` falls back when its version is withheld, which a visitor who expects the newest release must be told. */
export function NewerWithheld({ bundle, record }: FoundVersion): VNode | null {
  const links = useLinks();
  const [newest = ""] = listedVersionsOf(bundle);
  const reason = bundle.withheld?.get(newest);
  if (reason === undefined || record.version !== bundle.tags.get("latest")) return null;
  if (compareVersions(newest, record.version) < 0 || (isPrerelease(newest) && !isPrerelease(record.version)))
    return null;
  return (
    <Notice tone="warning">
      The newer version <a href={links.bundle(bundle.name, newest)}>{newest}</a>{" "}
      <bdi>{shortText(reason, MAX_REASON_LENGTH)}</bdi>
    </Notice>
  );
}

/** Nothing, unless the visitor is an administrator. */
export function IncidentLinks({ spec, isBlocked = false }: { spec: string; isBlocked?: boolean }): VNode | null {
  const { caller, links } = usePageRequest();
  if (!caller.isAdmin) return null;
  return (
    <p class="row incident-links">
      <a href={links.admin("blocks", { spec })}>{isBlocked ? "Manage blocks" : "Block this version"}</a>
      <a href={links.admin("affected", { spec })}>Who is affected</a>
      <a href={links.admin("advisories", { spec })}>Add an advisory</a>
    </p>
  );
}
