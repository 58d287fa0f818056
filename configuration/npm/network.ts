import { isIP } from "node:net";
import { NPM_BACKOFF } from "../../http/retry.js";
import type { Backoff, NetworkSettings } from "../../http/settings.js";
import { readTextIfPresent } from "../file.js";
import { count, invalidSetting, type RawSetting, type ValueKind } from "../kinds.js";
import { MAX_TIMER_MS } from "../table.js";
import { readClientCertificates } from "./client-certificates.js";
import { loginFor } from "./registries.js";
import { givenSetting, type NpmSettings } from "./setting.js";

type Text = Pick<RawSetting, "origin"> & { readonly value: string };

interface NetworkContext {
  readonly env: NodeJS.ProcessEnv;
  /** Receives the source of each setting. */
  readonly origins: Map<string, string>;
  readonly onWarning: ((message: string) => void) | undefined;
  readonly onNotice: ((text: string) => void) | undefined;
}

/** npm takes these only after a `//host/:`. */
const KEYS_OF_AN_ADDRESS = ["_authToken", "_authtoken", "_auth", "_password", "certfile", "keyfile"];

const MILLISECONDS = count(0, MAX_TIMER_MS);

const FACTOR: ValueKind<number> = {
  read(written) {
    if (Number(written.value) >= 0) return Number(written.value);
    throw invalidSetting(written, "must be a number, and not negative");
  },
  write: String,
};

const IP_ADDRESS: ValueKind<string> = {
  read(written) {
    if (typeof written.value === "string" && isIP(written.value)) return written.value;
    throw invalidSetting(written, "must be an IP address");
  },
  write: String,
};

/** How servers are reached, from npm's settings or else the usual variables. */
export function readNetwork(npm: NpmSettings, { env, origins, onWarning, onNotice }: NetworkContext): NetworkSettings {
  const setting = (key: string): Text | undefined => givenSetting(npm, key);
  const variable = (name: string): Text | undefined => {
    const origin = [name, name.toUpperCase()].find((spelling) => env[spelling]?.trim());
    return origin === undefined ? undefined : { origin, value: env[origin]?.trim() ?? "" };
  };
  const take = (key: keyof NetworkSettings, found: Text | undefined): string | undefined => {
    if (found) origins.set(`network.${key}`, found.origin);
    return found?.value;
  };
  const read = <Value>(key: keyof NetworkSettings, npmKey: string, kind: ValueKind<Value>): Value | undefined => {
    const found = givenSetting(npm, npmKey);
    take(key, found);
    return found && kind.read(found);
  };
  const readBackoff = (): Backoff | undefined => {
    const firstMs = read("backoff", "fetch-retry-mintimeout", MILLISECONDS);
    const factor = read("backoff", "fetch-retry-factor", FACTOR);
    const maxMs = read("backoff", "fetch-retry-maxtimeout", MILLISECONDS);
    if ((firstMs ?? factor ?? maxMs) === undefined) return undefined;
    return {
      firstMs: firstMs ?? NPM_BACKOFF.firstMs,
      factor: factor ?? NPM_BACKOFF.factor,
      maxMs: maxMs ?? NPM_BACKOFF.maxMs,
    };
  };

  for (const { key, origin } of KEYS_OF_AN_ADDRESS.flatMap((key) => givenSetting(npm, key) ?? [])) {
    onWarning?.(`${key} is ignored, as it names no registry: write it as //HOST/:${key} (${origin})`);
  }
  const timeoutMs = read("timeoutMs", "fetch-timeout", MILLISECONDS);
  const hasLogins = [...npm.keys()].some((key) => key.startsWith("//"));
  const secure = setting("https-proxy") ?? setting("proxy") ?? variable("https_proxy");
  const plain = setting("proxy") ?? setting("https-proxy") ?? variable("http_proxy") ?? variable("https_proxy");
  const ca = take("ca", readCaFile(npm) ?? setting("ca"));
  return {
    httpProxy: withScheme(take("httpProxy", plain)),
    httpsProxy: withScheme(take("httpsProxy", secure)),
    noProxy: take("noProxy", setting("noproxy") ?? variable("no_proxy"))?.replace(/[\s,]+/g, ","),
    ca: ca === undefined ? undefined : certificatesIn(ca),
    strictSsl: take("strictSsl", npm.get("strict-ssl")) !== "false",
    connections: setting("maxsockets")?.value === "Infinity" ? undefined : read("connections", "maxsockets", count(1)),
    localAddress: read("localAddress", "local-address", IP_ADDRESS),
    timeoutMs: timeoutMs === 0 ? MAX_TIMER_MS : timeoutMs,
    retries: read("retries", "fetch-retries", count(0)),
    backoff: readBackoff(),
    replaceRegistryHost: take("replaceRegistryHost", setting("replace-registry-host")),
    preferOffline: take("preferOffline", setting("prefer-offline")) === "true" || undefined,
    loginFor: hasLogins ? (url) => loginFor(url, npm) : undefined,
    certificateFor: readClientCertificates(npm, onWarning),
    onWait:
      onWarning &&
      onceForEachOrigin((origin, reason) => onWarning(`waiting to retry requests to ${origin}: ${reason}`)),
    onSlow: onWarning && onceForEachOrigin((_, message) => onWarning(message)),
    onNotice: onNotice && onceForEachText(onNotice),
  };
}

/** A registry may put the same notice on every reply. */
function onceForEachText(listener: (text: string) => void): (text: string) => void {
  const told = new Set<string>();
  return (text) => {
    if (!told.has(text)) listener(text);
    told.add(text);
  };
}

/** Warns once for each server, however many requests wait for it. */
function onceForEachOrigin(warn: (origin: string, text: string) => void): (origin: string, text: string) => void {
  const warned = new Set<string>();
  return (origin, text) => {
    if (!warned.has(origin)) warn(origin, text);
    warned.add(origin);
  };
}

/** `proxy.example:8080` is how many people write it. */
function withScheme(proxy: string | undefined): string | undefined {
  return proxy === undefined || proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** As in npm, an absent file is ignored: one `.npmrc` often serves several machines. */
function readCaFile(npm: NpmSettings): Text | undefined {
  const setting = npm.get("cafile");
  const value = setting?.value ? readTextIfPresent(setting.value) : undefined;
  if (!setting || value === undefined) return undefined;
  if (certificatesIn(value)) return { value, origin: setting.origin };
  throw invalidSetting(setting, `names ${setting.value}, which holds no certificate in PEM`);
}

function certificatesIn(text: string): string[] | undefined {
  const lines = text.replace(/\r\n?|\\n/g, "\n");
  return lines.match(/-----BEGIN [A-Z\d ]*CERTIFICATE-----[^-]+-----END [A-Z\d ]*CERTIFICATE-----/g) ?? undefined;
}
