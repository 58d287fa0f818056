import { createSecureContext } from "node:tls";
import { messageOf } from "../../bundle/errors.js";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import { configurationError } from "../../configuration/errors.js";
import { readTextIfPresent } from "../../configuration/file.js";
import { type BuildCacheSettings, DEFAULT_BUILD_CACHE } from "../build-cache/settings.js";
import type { LogLevel } from "../log.js";
import type { SignOnSettings } from "../sign-on/settings.js";
import type { StateSettings } from "../state.js";
import { isBucket } from "./places.js";
import { readSignOn } from "./sign-on.js";
import type { SettingLookup } from "./sources.js";
import { type SettingKey, SETTINGS, type ValueOf } from "./table.js";
import { type ConfiguredUpstreams, readUpstreams } from "./upstreams.js";

/** A server's settings, checked and with their defaults. */
export interface Settings extends StateSettings, ConfiguredUpstreams {
  readonly workers: number;
  readonly port: number;
  readonly host: string;
  readonly private: boolean;
  readonly recordDownloads: boolean;
  readonly readOnly: boolean;
  /** With no slash at the end. */
  readonly publicUrl: string | undefined;
  /** If undefined, no proxy is trusted but those of an app that mounts the server. */
  readonly trustProxy: readonly string[] | undefined;
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly signOn: SignOnSettings | undefined;
  readonly buildCache: BuildCacheSettings;
  readonly adminToken: string | undefined;
  readonly limits: Limits;
  readonly clientTimeoutMs: number;
  readonly shutdownTimeoutMs: number;
  readonly logLevel: LogLevel;
}

const CLIENT_TIMEOUT_MS = 60_000;
/** Supervisors commonly wait 30 seconds before they kill. */
const SHUTDOWN_TIMEOUT_MS = 25_000;

/** The first source that has a setting decides it. Each limit counts as a setting of its own. */
export function readSettings(sources: readonly SettingLookup[]): Settings {
  const get = <Key extends SettingKey>(key: Key): ValueOf<Key> | undefined => valuesOf(sources, key)[0];
  const ofUpstreams = {
    token: get("upstreamToken"),
    readers: get("upstreamReaders"),
    minimumAgeMs: get("upstreamMinimumAge"),
    ttlMs: get("upstreamTtl"),
    block: get("upstreamBlock"),
    keepWithdrawn: get("upstreamKeepWithdrawn"),
  };
  return {
    ...readStateSettings(sources),
    workers: get("workers") ?? 1,
    port: get("port") ?? 0,
    host: get("host") ?? "127.0.0.1",
    private: get("private") ?? false,
    recordDownloads: get("recordDownloads") ?? false,
    readOnly: get("readOnly") ?? false,
    publicUrl: get("publicUrl")?.href.replace(/\/*[?#]*$/, ""),
    trustProxy: get("trustProxy"),
    tls: readTls(get("tlsCert"), get("tlsKey")),
    ...readUpstreams(valuesOf(sources, "upstream"), ofUpstreams),
    signOn: readSignOn(get),
    buildCache: {
      quotaBytes: get("cacheQuota") ?? DEFAULT_BUILD_CACHE.quotaBytes,
      ageMs: get("cacheAge") ?? DEFAULT_BUILD_CACHE.ageMs,
      fileBytes: get("cacheFileSize") ?? DEFAULT_BUILD_CACHE.fileBytes,
    },
    adminToken: get("adminToken"),
    limits: readLimits(sources),
    clientTimeoutMs: get("clientTimeout") ?? CLIENT_TIMEOUT_MS,
    shutdownTimeoutMs: get("shutdownTimeout") ?? SHUTDOWN_TIMEOUT_MS,
    logLevel: get("logLevel") ?? "info",
  };
}

/** Only the settings that say where state is kept. */
export function readStateSettings(sources: readonly SettingLookup[]): StateSettings {
  const [data] = valuesOf(sources, "data");
  const [database] = valuesOf(sources, "database");
  const [blobs] = valuesOf(sources, "blobs");
  const [endpoint] = valuesOf(sources, "s3Endpoint");
  const needsFolder = database === undefined || blobs === undefined;
  if (needsFolder && data === undefined) throw configurationError("The data folder must be named");
  // Otherwise tarballs that were meant for S3 would quietly stay on one machine.
  if (endpoint && !isBucket(blobs ?? "")) throw configurationError("s3Endpoint needs blobs to be s3://bucket/prefix");
  return { data: needsFolder ? data : undefined, database, blobs, s3Endpoint: endpoint?.href };
}

export function readLimits(sources: readonly SettingLookup[]): Limits {
  return valuesOf(sources, "limits").reduceRight<Limits>((limits, set) => ({ ...limits, ...set }), DEFAULT_LIMITS);
}

function valuesOf<Key extends SettingKey>(sources: readonly SettingLookup[], key: Key): ValueOf<Key>[] {
  const written = sources.flatMap((source) => source(key) ?? []);
  return written.map((value) => SETTINGS[key].kind.read(value) as ValueOf<Key>);
}

function readTls(certPath: string | undefined, keyPath: string | undefined): Settings["tls"] {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined) throw configurationError("TLS needs both tlsCert and tlsKey");
  const tls = { cert: readPem(certPath), key: readPem(keyPath) };
  try {
    createSecureContext(tls);
  } catch (cause) {
    const hint = "They must be a PEM certificate and its private key, with no passphrase.";
    throw configurationError(`Cannot use ${certPath} and ${keyPath} for TLS: ${messageOf(cause)}`, hint);
  }
  return tls;
}

function readPem(path: string): string {
  const text = readTextIfPresent(path);
  if (!text) throw configurationError(`The TLS file ${path} is ${text === undefined ? "missing" : "empty"}`);
  return text;
}
