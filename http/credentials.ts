// Which credentials may go to which address.
import type { NetworkSettings, Registry } from "./settings.js";

export const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

export function isLoopback({ hostname }: URL): boolean {
  return LOOPBACK.test(hostname);
}

/** Whether credentials for `from` may go to `to`: the same origin, or the same host moving from HTTP to HTTPS. */
export function keepsCredentials(from: URL, to: URL): boolean {
  return from.host === to.host && (from.protocol === to.protocol || to.protocol === "https:");
}

/** The registry's own credentials, unless npm's settings have a login that is more specific to the address. */
export function authorizationFor(url: URL, registry: Registry, { loginFor }: NetworkSettings): string | undefined {
  const own = keepsCredentials(registry.url, url) ? registry.authorization : undefined;
  const login = mayTakeLogin(url, registry) ? loginFor?.(url) : undefined;
  const isWider = login && `//${registry.url.host}${registry.url.pathname}`.startsWith(login.prefix);
  return isWider ? (own ?? login.authorization) : (login?.authorization ?? own);
}

/** A login in npm's settings names no scheme, so only the user's own choice of HTTP lets it cross a network in clear. */
function mayTakeLogin(url: URL, { url: base, isForeign }: Registry): boolean {
  if (url.protocol === "https:") return true;
  return base.protocol === "http:" && (isLoopback(url) || (!isForeign && base.host === url.host));
}
