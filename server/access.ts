// Who may do what to a bundle. `scopeGroup` is the group that the bundle's scope is reserved for, if any.
import { quote, RookeryError } from "../bundle/errors.js";
import { type Caller, tokenCovers } from "./accounts/caller.js";
import { reachOf } from "./accounts/token-limits.js";
import type { BundleRights } from "./catalog/records.js";

export function mayRead(caller: Caller, bundle: BundleRights): boolean {
  if (!bundle.restricted) return tokenReads(caller, bundle.name);
  if (!tokenCovers(caller, bundle.name)) return false;
  return caller.isAdmin || owns(caller, bundle) || [...bundle.grants.keys()].some((group) => caller.groups.has(group));
}

/** Whether the caller may publish, tag, deprecate and unpublish. */
export function mayWrite(caller: Caller, bundle: BundleRights, scopeGroup?: string): boolean {
  if (mayManage(caller, bundle, scopeGroup)) return true;
  const granted = [...caller.groups].some((group) => bundle.grants.get(group) === "read-write");
  return granted && tokenWrites(caller, bundle.name);
}

/** Whether the caller may change owners, access and grants. In a reserved scope, membership replaces ownership. */
export function mayManage(caller: Caller, bundle: BundleRights, scopeGroup?: string): boolean {
  return (
    mayCreate(caller, bundle.name, scopeGroup) && (caller.isAdmin || scopeGroup !== undefined || owns(caller, bundle))
  );
}

/** Whether the caller may publish under a name that nobody has yet. */
export function mayCreate(caller: Caller, name: string, scopeGroup?: string): boolean {
  return tokenWrites(caller, name) && (caller.isAdmin || scopeGroup === undefined || caller.groups.has(scopeGroup));
}

/** Whether the token leaves the caller free to read a bundle of this name that is not restricted. */
export function tokenReads(caller: Caller, name: string): boolean {
  return !caller.limitReads || tokenCovers(caller, name);
}

/** The refusal depends on the name alone, so it shows nothing of what exists. A 404 would send clients elsewhere. */
export function checkTokenReads(caller: Caller, name: string): void {
  if (tokenReads(caller, name)) return;
  throw new RookeryError("FORBIDDEN", `This token may not read ${quote(name)}: it reads ${reachOf(caller).reads}`);
}

export function tokenWrites(caller: Caller, name: string): boolean {
  return caller.user !== undefined && !caller.readOnly && tokenCovers(caller, name);
}

function owns({ user }: Caller, { owners }: BundleRights): boolean {
  return owners.some(({ name }) => name === user);
}
