// The work on an audit's body. It runs in a thread if the body is large, and keeps nothing between two jobs.
import { z } from "zod";
import { RookeryError } from "../../bundle/errors.js";
import { parseJsonRequest } from "../parse-request.js";
import type { Advisories, AuditedVersions } from "../../storage/advisories/bulk-route.js";
import { auditReport } from "./audit-report.js";
import { type AuditedCopy, readAuditTree, versionsByName } from "./audit-tree.js";

export interface AuditBody {
  /** Versions by name, or the dependency tree of the two older routes. */
  readonly form: "bulk" | "tree";
  readonly bytes: Uint8Array;
}

const MAX_VERSIONS = 50_000;
/** A tree takes two levels for each dependency. */
const MAX_TREE_DEPTH = 1000;

const BulkRequest = z.record(z.string(), z.array(z.string()));
const TreeRequest = z.record(z.string(), z.unknown());

export function versionsIn({ form, bytes }: AuditBody): AuditedVersions {
  const versions =
    form === "bulk" ? new Map(Object.entries(parseJsonRequest(BulkRequest, bytes))) : versionsByName(copiesIn(bytes));
  const count = [...versions.values()].reduce((sum, { length }) => sum + Math.max(length, 1), 0);
  if (count <= MAX_VERSIONS) return versions;
  throw new RookeryError("REQUEST_TOO_LARGE", `The audit names more than ${MAX_VERSIONS} versions`);
}

/** As JSON text. */
export function replyTo({ form, bytes, advisories }: AuditBody & { readonly advisories: Advisories }): string {
  return JSON.stringify(form === "bulk" ? Object.fromEntries(advisories) : auditReport(copiesIn(bytes), advisories));
}

function copiesIn(bytes: Uint8Array): AuditedCopy[] {
  return readAuditTree(parseJsonRequest(TreeRequest, bytes, MAX_TREE_DEPTH));
}
