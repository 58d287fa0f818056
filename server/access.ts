// Who may do what to a bundle. `scopeGroup` is the group that the bundle's scope is reserved for, if any.
import { quote, RookeryError } from "../bundle/errors.js";
import { type Caller, tokenCovers } from "./accounts/caller.js";
import { reachOf } from "./accounts/token-limits.js";
import type { BundleRights } from "./catalog/records.js";

/** Who reads an upstream, beside administrators. */
export interface UpstreamReaders {
  /** Unlike the others, this does not reach what the upstream restricts. */
  readonly anyone: boolean;
  readonly anyUser: boolean;
  readonly users: readonly string[];
  readonly groups: readonly string[];
}

/** Whom an upstream shows a bundle: anyone, all who have an account there, or only some of them. */
export type UpstreamAccess = "public" | "private" | "restricted";

export function mayRead(caller: Caller, bundle: BundleRights): boolean {
  if (!bundle.restricted) return tokenReads(caller, bundle.name);
  if (!tokenCovers(caller, bundle.name)) return false;
  if (caller.isTrustedPublisher) return true;
  return caller.isAdmin || owns(caller, bundle) || [...bundle.grants.keys()].some((group) => caller.groups.has(group));
}

/** Whether the caller may read a bundle of the upstream. `readers` is undefined if the operator has not said. */
export function mayReadUpstream(
  caller: Caller,
  readers: UpstreamReaders | undefined,
  name: string,
  access: UpstreamAccess,
): boolean {
  if (access === "restricted") return tokenCovers(caller, name) && isNamedReader(caller, readers);
  if (access === "private" && !readers && caller.user === undefined) return false;
  return tokenReads(caller, name) && mayUseUpstream(caller, readers);
}

/** To any other caller, this is a server without that upstream. */
export function mayUseUpstream(caller: Caller, readers: UpstreamReaders | undefined): boolean {
  return !readers || readers.anyone || isNamedReader(caller, readers);
}

/** Whether the caller may publish, tag, deprecate and unpublish. */
export function mayWrite(caller: Caller, bundle: BundleRights, scopeGroup?: string): boolean {
  if (caller.isTrustedPublisher) return tokenWrites(caller, bundle.name);
  if (mayManage(caller, bundle, scopeGroup)) return true;
  const granted = [...caller.groups].some((group) => bundle.grants.get(group) === "read-write");
  return granted && tokenWrites(caller, bundle.name);
}

/** Whether the caller may change owners, access and grants. In a reserved scope, membership replaces ownership. */
export function mayManage(caller: Caller, bundle: BundleRights, scopeGroup?: string): boolean {
  if (caller.isTrustedPublisher) return false;
  return (
    mayCreate(caller, bundle.name, scopeGroup) && (caller.isAdmin || scopeGroup !== undefined || owns(caller, bundle))
  );
}

/** Whether the caller may publish under a name that nobody has yet. */
export function mayCreate(caller: Caller, name: string, scopeGroup?: string): boolean {
  if (caller.isTrustedPublisher) return tokenWrites(caller, name);
  return tokenWrites(caller, name) && (caller.isAdmin || scopeGroup === undefined || caller.groups.has(scopeGroup));
}

/** Whether the caller may take a name that an upstream has, which hides the upstream's from every user. */
export function mayShadow(caller: Caller, scopeGroup: string | undefined): boolean {
  return caller.isAdmin || scopeGroup !== undefined;
}

/** Whether the token leaves the caller free to read a bundle of this name that is not restricted. */
export function tokenReads(caller: Caller, name: string): boolean {
  return !caller.limitReads || tokenCovers(caller, name);
}

/** A CI job's token only publishes, and reads the name that it publishes. */
export function checkNotJob({ isTrustedPublisher }: Caller): void {
  if (isTrustedPublisher) throw new RookeryError("FORBIDDEN", "A CI job's token can only publish");
}

/** The refusal depends on the name alone, so it shows nothing of what exists. A 404 would send clients elsewhere. */
export function checkTokenReads(caller: Caller, name: string): void {
  if (tokenReads(caller, name)) return;
  throw new RookeryError("FORBIDDEN", `This token may not read ${quote(name)}: it reads ${reachOf(caller).reads}`);
}

export function tokenWrites(caller: Caller, name: string): boolean {
  return caller.user !== undefined && !caller.readOnly && tokenCovers(caller, name);
}

function isNamedReader({ user, groups, isAdmin }: Caller, readers: UpstreamReaders | undefined): boolean {
  if (user === undefined || !readers) return isAdmin;
  return isAdmin || readers.anyUser || readers.users.includes(user) || readers.groups.some((name) => groups.has(name));
}

function owns({ user }: Caller, { owners }: BundleRights): boolean {
  return owners.some(({ name }) => name === user);
}
