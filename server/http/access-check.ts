import { RookeryError } from "../../bundle/errors.js";
import { checkNotJob } from "../access.js";
import { type Caller, NOBODY } from "../accounts/caller.js";
import type { Route, RouteAccess } from "./route.js";

/** What a read-only server still does. A new route that writes is refused there until it is listed. */
const ALLOWED_WHEN_READ_ONLY = new Set([
  // Logging in and out.
  "login",
  "logout",
  "web-login",
  "page-login-send",
  "page-logout-send",
  "page-cli-login-answer",
  // An incident cannot wait for a restart.
  "admin-block-add",
  "admin-block-remove",
  "admin-advisory-add",
  "admin-advisory-remove",
  // A restored mirror needs this to find its cache.
  "admin-cache-move",
]);

/**
 * The access check of a route: returns the caller, or throws. `caller` is undefined for wrong credentials, which count
 * as anonymous where no credentials are needed. A 401 has no `WWW-Authenticate`, since npm would then show its own
 * message in place of ours.
 */
export function checkAccess(
  caller: Caller | undefined,
  { access, admitsJobs }: Pick<Route, "access" | "admitsJobs">,
  isPrivate: boolean,
): Caller {
  if (isOpen(access, isPrivate)) return caller ?? NOBODY;
  if (caller?.user === undefined) {
    const missing =
      access === "read" ? "This server is private, so reading needs a token" : "This request needs a token";
    throw new RookeryError("UNAUTHORIZED", caller ? missing : "The token or password is not valid on this server", {
      hint: "Log in, or set ROOKERY_TOKEN, or npm's _authToken for this server.",
    });
  }
  if (access !== "read" && !admitsJobs) checkNotJob(caller);
  if (access === "admin" && !caller.isAdmin) {
    throw new RookeryError("FORBIDDEN", `This needs an administrator, which ${caller.user} is not`);
  }
  if ((access === "write" || access === "admin") && caller.readOnly) {
    throw new RookeryError("FORBIDDEN", "The token is read-only");
  }
  return caller;
}

export function isOpen(access: RouteAccess, isPrivate: boolean): boolean {
  return access === "open" || (access === "read" && !isPrivate);
}

/** For routes and pages alike. One that needs only `read` access changes nothing, even if its method is POST. */
export function isWrite({ method, access, isQuery }: Pick<Route, "method" | "access" | "isQuery">): boolean {
  return method !== "get" && access !== "read" && !isQuery;
}

/** A form of the administration is named after the route that does the same, and shares its rule. */
export function worksWhenReadOnly(name: string): boolean {
  return ALLOWED_WHEN_READ_ONLY.has(name.replace(/^page-(?=admin-)/, ""));
}

export function checkReadOnly(route: Pick<Route, "name" | "method" | "access" | "isQuery">, isReadOnly: boolean): void {
  if (!isReadOnly || !isWrite(route) || worksWhenReadOnly(route.name)) return;
  throw new RookeryError("FORBIDDEN", "This server is read-only, so its bundles and accounts cannot be changed", {
    hint: "Use the server that it was filled from, or ask its operator to start it without --read-only.",
  });
}
