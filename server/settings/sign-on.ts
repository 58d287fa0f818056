import { configurationError } from "../../configuration/errors.js";
import { DAY_MS } from "../durations.js";
import type { SignOnSettings } from "../sign-on/settings.js";
import { SETTING_KEYS, type SettingKey, type ValueOf } from "./table.js";

const CHECK_INTERVAL_MS = 15 * 60_000;
const LIFETIME_MS = 12 * 60 * 60_000;
const MAX_LIFETIME_MS = 365 * DAY_MS;

/** Undefined unless single sign-on is configured. */
export function readSignOn(
  get: <Key extends SettingKey>(key: Key) => ValueOf<Key> | undefined,
): SignOnSettings | undefined {
  const [issuer, clientId] = [get("oidcIssuer"), get("oidcClientId")];
  if (issuer === undefined) {
    const stray = SETTING_KEYS.find((key) => key.startsWith("oidc") && (get(key) ?? false) !== false);
    if (stray) throw configurationError(`${stray} needs oidcIssuer`);
    return undefined;
  }
  if (clientId === undefined) throw configurationError("oidcIssuer needs oidcClientId");
  const checkIntervalMs = get("oidcCheckInterval") ?? CHECK_INTERVAL_MS;
  const lifetimeMs = get("oidcLifetime") ?? LIFETIME_MS;
  if (lifetimeMs < 2 * checkIntervalMs || lifetimeMs > MAX_LIFETIME_MS) {
    const hint = "By default they are 12h and 15m.";
    throw configurationError("oidcLifetime must be at least twice oidcCheckInterval, and at most 365d", hint);
  }
  const groupValues = get("oidcGroup");
  const scopes = get("oidcScopes")?.flatMap((item) => item.split(/\s+/));
  return {
    issuer,
    clientId,
    clientSecret: get("oidcClientSecret"),
    scopes: scopes && [...new Set(["openid", ...scopes])],
    skipsConsent: get("oidcSkipConsent") ?? false,
    nameClaim: get("oidcNameClaim"),
    groupsClaim: get("oidcGroupsClaim") ?? (groupValues && "groups"),
    groupValues,
    administrators: get("oidcAdmin"),
    admitted: get("oidcAllow"),
    linkBy: get("oidcLinkBy"),
    isOnly: get("oidcOnly") ?? false,
    checkIntervalMs,
    lifetimeMs,
  };
}
