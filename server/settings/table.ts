// Every setting of a server. `publicUrl` is `--public-url`, `ROOKERY_PUBLIC_URL`, and that key in a file or a program.
import { quote } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import { unknownKey } from "../../configuration/errors.js";
import {
  address,
  byteSize,
  count,
  duration,
  flag,
  invalidSetting,
  itemsOf,
  path,
  secret,
  type ValueKind,
} from "../../configuration/kinds.js";
import type { UpstreamReaders } from "../access.js";
import { DAY_MS } from "../durations.js";
import type { LogLevel } from "../log.js";
import { blobPlace, databaseUrl } from "./places.js";
import { parseReaders } from "./readers.js";
import { claimValues, groupValues, issuerUrl, linkingField } from "./sign-on-kinds.js";
import { upstreamEntries } from "./upstream-entries.js";

type Reader<Value> = Pick<ValueKind<Value>, "read">;

export interface ServerSetting<Value = unknown> {
  readonly kind: Reader<Value>;
  readonly help?: string;
  /** The name of the flag's argument in the help. A boolean flag has none. */
  readonly argument?: string;
  readonly repeats?: boolean;
}

const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS);
const LOG_LEVELS: readonly LogLevel[] = ["debug", "info", "warn", "error", "silent"];
const MAX_WORKERS = 256;
/** Node's timers overflow at 25 days. */
const MAX_TIMEOUT_MS = DAY_MS;

/** Refuses empty text, as an unset shell variable gives: it would mean every address, or the current folder. */
function filled(kind: Reader<string>): Reader<string> {
  return {
    read(written) {
      if (typeof written.value !== "string" || !written.value.trim())
        throw invalidSetting(written, "must be text that is not empty");
      return kind.read(written);
    },
  };
}

const text = filled({ read: ({ value }) => String(value).trim() });

const timeout: Reader<number> = {
  read(written) {
    const ms = duration.read(written);
    if (ms < 1 || ms > MAX_TIMEOUT_MS) throw invalidSetting(written, "must be from 1ms to 1d");
    return ms;
  },
};

const logLevel: Reader<LogLevel> = {
  read(written) {
    const level = LOG_LEVELS.find((known) => known === text.read(written).toLowerCase());
    if (!level) throw invalidSetting(written, `must be one of ${LOG_LEVELS.join(", ")}`);
    return level;
  },
};

/** Commas and semicolons separate the items. Spaces do not, since a version range may hold them. */
const list: Reader<string[]> = {
  read: (written) =>
    itemsOf(written)
      .flatMap((value) => text.read({ ...written, value }).split(/[,;]/))
      .flatMap((item) => item.trim() || []),
};

const readers: Reader<UpstreamReaders> = { read: (written) => parseReaders(list.read(written), written) };

/** An object, or a list of `NAME=NUMBER`. */
const limits: Reader<Partial<Limits>> = {
  read(written) {
    const pairs = isJsonObject(written.value) ? Object.entries(written.value) : list.read(written).map(splitPair);
    const read = ([name, value]: [string, unknown]): [string, number] => {
      if (LIMIT_NAMES.includes(name)) return [name, count(1).read({ ...written, key: `limits.${name}`, value })];
      throw invalidSetting(written, `has no ${quote(name)}, only ${LIMIT_NAMES.join(", ")}`);
    };
    return Object.fromEntries(pairs.filter(([, value]) => value !== undefined).map(read));
  },
};

function splitPair(pair: string): [string, string] {
  const [name = "", ...value] = pair.split("=");
  return [name.trim(), value.join("=")];
}

/** A setting without help has no flag: a command line is no place for a secret. */
export const SETTINGS = {
  port: { kind: count(0, 65_535), argument: "number", help: "the port, or 0 for any that is free (default: 4873)" },
  host: { kind: text, argument: "address", help: "the address to listen on (default: 127.0.0.1)" },
  data: { kind: filled(path), argument: "folder", help: "where state is kept (default: server in ROOKERY_HOME)" },
  database: { kind: databaseUrl, argument: "url", help: "keep the catalog in PostgreSQL, as postgres://host/name" },
  blobs: { kind: blobPlace, argument: "place", help: "keep tarballs in s3://bucket/prefix, or in this folder" },
  s3Endpoint: { kind: address, argument: "url", help: "the S3 service, if it is not Amazon's" },
  workers: { kind: count(1, MAX_WORKERS), argument: "number", help: "how many processes serve (default: 1)" },
  private: { kind: flag, help: "ask for a token for reading too" },
  recordDownloads: { kind: flag, help: "keep who downloaded each version for 90 days, for admin affected" },
  readOnly: { kind: flag, help: "refuse every change to bundles and accounts" },
  publicUrl: { kind: address, argument: "url", help: "the URL that clients use, with any path prefix" },
  trustProxy: { kind: list, argument: "addresses", repeats: true, help: "whose X-Forwarded headers count" },
  tlsCert: { kind: filled(path), argument: "file", help: "speak HTTPS with this PEM certificate chain" },
  tlsKey: { kind: filled(path), argument: "file", help: "the certificate's private key" },
  upstream: {
    kind: upstreamEntries,
    argument: "url",
    repeats: true,
    help: "a registry to cache, as URL or PATTERN=URL; ROOKERY_UPSTREAM_TOKEN is for the one with no pattern",
  },
  upstreamToken: { kind: secret },
  upstreamReaders: {
    kind: readers,
    argument: "who",
    repeats: true,
    help: "who reads the upstream: anyone, users, user:NAME or group:NAME",
  },
  upstreamMinimumAge: { kind: duration, argument: "duration", help: "hide upstream versions younger than this, as 3d" },
  upstreamTtl: { kind: duration, argument: "duration", help: "how long upstream metadata counts as fresh" },
  upstreamBlock: { kind: list, argument: "pattern", repeats: true, help: "never serve these from the upstream" },
  upstreamKeepWithdrawn: { kind: flag, help: "go on serving a cached version that its upstream withdraws" },
  oidcIssuer: { kind: issuerUrl, argument: "url", help: "sign users on through this OpenID Connect provider" },
  oidcClientId: {
    kind: text,
    argument: "id",
    help: "this server's ID there; its secret is ROOKERY_OIDC_CLIENT_SECRET",
  },
  oidcClientSecret: { kind: secret },
  oidcOnly: { kind: flag, help: "turn passwords off" },
  oidcAllow: { kind: claimValues, argument: "claim=value", repeats: true, help: "who may sign on (default: all)" },
  oidcAdmin: { kind: claimValues, argument: "claim=value", repeats: true, help: "who is an administrator" },
  oidcGroupsClaim: { kind: text, argument: "claim", help: "the claim that lists a user's groups" },
  oidcGroup: { kind: groupValues, argument: "group=value", repeats: true, help: "follow only these values of it" },
  oidcNameClaim: { kind: text, argument: "claim", help: "what names a new user (default: preferred_username)" },
  oidcLinkBy: { kind: linkingField, argument: "field", help: "give people the existing user with their email or name" },
  oidcScopes: { kind: list, argument: "scopes", repeats: true, help: "ask for these in place of the usual ones" },
  oidcSkipConsent: { kind: flag, help: "ask for offline_access without prompt=consent" },
  oidcCheckInterval: { kind: timeout, argument: "duration", help: "how often each user is checked (default: 15m)" },
  oidcLifetime: { kind: duration, argument: "duration", help: "how long logins last with no check (default: 12h)" },
  cacheQuota: {
    kind: byteSize,
    argument: "size",
    help: "what the build cache may hold; 0 turns it off (default: 10GB)",
  },
  cacheAge: { kind: duration, argument: "duration", help: "how long it keeps what nobody uses (default: 30d)" },
  cacheFileSize: { kind: byteSize, argument: "size", help: "the largest file that it takes (default: 512MB)" },
  adminToken: { kind: secret },
  limits: { kind: limits, argument: "name=value", repeats: true, help: `set one of ${LIMIT_NAMES.join(", ")}` },
  clientTimeout: { kind: timeout, argument: "duration", help: "how long a client may stall (default: 60s)" },
  shutdownTimeout: { kind: timeout, argument: "duration", help: "how long a stop waits for requests (default: 25s)" },
  logLevel: { kind: logLevel, argument: "level", help: `one of ${LOG_LEVELS.join(", ")} (default: info)` },
} satisfies Record<string, ServerSetting>;

export type SettingKey = keyof typeof SETTINGS;
export type ValueOf<Key extends SettingKey> = ReturnType<(typeof SETTINGS)[Key]["kind"]["read"]>;

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

export function flagOf(key: SettingKey): string {
  // Each use of the flag sets one limit.
  return key === "limits" ? "--limit" : `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

export function variableOf(key: SettingKey): string {
  return `ROOKERY_${key.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

export function refuseUnknown(keys: readonly string[], origin: string): void {
  const unknown = keys.find((key) => !Object.hasOwn(SETTINGS, key));
  if (unknown !== undefined) throw unknownKey(unknown, origin, SETTING_KEYS);
}
