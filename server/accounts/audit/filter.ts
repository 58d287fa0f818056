// Which entries of the audit log a query asks for.
import { type RawBuilder, sql } from "kysely";
import { RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { contains, startsWith } from "../../catalog/like.js";
import { isScope } from "../names.js";
import { parsePeriod } from "./period.js";

/** Letter case never matters. */
export interface AuditFilter {
  readonly user?: string | undefined;
  /** A bundle's name also matches its versions, and a `@scope` its bundles. `@scope/*` matches those alone. */
  readonly subject?: string | undefined;
  /** Whether `user` and `subject` may be any part of a name. */
  readonly partial?: boolean | undefined;
  /** The start of an action or of its second word: `token` and `create` match `token.create`. */
  readonly action?: string | undefined;
  /** The start of the acting token's key, or a part of its label. */
  readonly token?: string | undefined;
  /** As `parsePeriod` reads them. Both include the whole of the day or minute that they name. */
  readonly since?: string | undefined;
  readonly until?: string | undefined;
}

type Condition = RawBuilder<boolean>;

/** Throws `INVALID_REQUEST` for a time that cannot be read. */
export function conditionsOf({ user, subject, partial, action, token, since, until }: AuditFilter): Condition[] {
  const conditions = timeConditions(since, until);
  if (user !== undefined) conditions.push(partial ? contains("user_name", user) : sql`user_name = lower(${user})`);
  if (subject !== undefined) conditions.push(hasSubject(subject, partial));
  if (action !== undefined) conditions.push(hasAction(action));
  if (token !== undefined) conditions.push(either(startsWith("token_key", token), contains("token_label", token)));
  return conditions;
}

function hasAction(action: string): Condition {
  const dotted = action.replace(/[ :]+/g, ".");
  return either(startsWith("action", dotted), contains("action", `.${dotted}`));
}

function hasSubject(subject: string, isPartial = false): Condition {
  const [, scope] = /^(@[^/]+\/)\*?$/.exec(subject) ?? [];
  if (scope !== undefined) return startsWith("subject_name", scope);
  if (isPartial) return contains("subject", subject);
  const [name, version] = splitAtVersion(subject);
  const hasName = sql<boolean>`lower(subject_name) = lower(${name})`;
  if (version !== undefined) return sql`${hasName} and lower(subject) = lower(${subject})`;
  return isScope(name) ? either(hasName, startsWith("subject_name", `${name}/`)) : hasName;
}

function timeConditions(since: string | undefined, until: string | undefined): Condition[] {
  const start = since === undefined ? undefined : parsePeriod(since).start;
  const end = until === undefined ? undefined : parsePeriod(until).end;
  if (start && end && start >= end) {
    throw new RookeryError("INVALID_REQUEST", "The time for since is later than the time for until");
  }
  return [
    ...(start ? [sql<boolean>`made_at >= ${start.toISOString()}`] : []),
    ...(end ? [sql<boolean>`made_at < ${end.toISOString()}`] : []),
  ];
}

function either(one: Condition, other: Condition): Condition {
  return sql`(${one} or ${other})`;
}
