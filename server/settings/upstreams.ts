// Gives each upstream its own settings, and those of the top level that reach it.
import { X509Certificate } from "node:crypto";
import { quote } from "../../bundle/errors.js";
import { readTextIfPresent } from "../../configuration/file.js";
import { duration, flag, invalidSetting, path, type RawSetting, secret } from "../../configuration/kinds.js";
import { expandVariables } from "../../configuration/variables.js";
import { PROXY_SCHEMES, proxyAt } from "../../http/proxy.js";
import { BlockList } from "../upstream/block-list.js";
import type { SharedTerms } from "../upstream/known.js";
import { nameMatcher } from "../upstream/name-pattern.js";
import type { UpstreamSettings } from "../upstream/upstream.js";
import { SETTINGS } from "./table.js";
import type { OwnUpstreamKey, UpstreamEntry } from "./upstream-entries.js";

/** What the top level says: `upstreamToken`, `upstreamReaders` and so on. */
type SharedSettings = Pick<
  UpstreamSettings,
  "token" | "readers" | "minimumAgeMs" | "ttlMs" | "block" | "keepWithdrawn"
>;

export interface ConfiguredUpstreams {
  /** In the order in which they are tried. */
  readonly upstreams: readonly UpstreamSettings[];
  /** For the cache of an upstream that is no longer configured. */
  readonly sharedTerms: SharedTerms;
  /** What is written about upstreams, and has no effect. */
  readonly upstreamWarnings: readonly string[];
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** `lists` has the entries of each source that sets `upstream`. The first decides. */
export function readUpstreams(lists: readonly UpstreamEntry[][], shared: SharedSettings): ConfiguredUpstreams {
  const [entries = [], ...outranked] = lists;
  const [general, second] = entries.filter(({ patterns }) => patterns.length === 0);
  if (second) {
    const hint = "A name belongs to one upstream alone. Give all but one a pattern, as in @corp/*=URL.";
    throw invalidSetting(second.written, "is a second upstream with no pattern", hint);
  }
  if (general?.own.token && shared.token !== undefined) {
    throw invalidSetting(general.own.token, "is set, and so is upstreamToken", "Keep one of the two.");
  }
  const ordered = [...entries.filter((entry) => entry !== general), ...(general ? [general] : [])];
  const names = namesOf(ordered);
  const upstreams = ordered.map((entry, index) => settingsOf(entry, names[index] ?? "", shared));
  const upstreamWarnings = [...unreachedPatterns(upstreams), ...outranked.flatMap(replacedEntries)];
  if (!general && shared.token !== undefined) {
    upstreamWarnings.push(
      "ROOKERY_UPSTREAM_TOKEN (upstreamToken) is sent nowhere: it is for the upstream with no pattern, and there is " +
        'none. An upstream with a pattern takes its "token" from the file of settings.',
    );
  }
  const { readers, minimumAgeMs, block, keepWithdrawn } = shared;
  return { upstreams, upstreamWarnings, sharedTerms: { readers, minimumAgeMs, block, keepWithdrawn } };
}

function settingsOf({ url, patterns, own }: UpstreamEntry, name: string, shared: SharedSettings): UpstreamSettings {
  const get = <Value>(key: OwnUpstreamKey, kind: { read(written: RawSetting): Value }): Value | undefined =>
    own[key] && kind.read(own[key]);
  const block = [...(shared.block ?? []), ...(get("block", SETTINGS.upstreamBlock.kind) ?? [])];
  // It refuses a wrong entry.
  new BlockList(block);
  return {
    name,
    url: url.href,
    patterns,
    token: get("token", { read: readToken }) ?? (patterns.length === 0 ? shared.token : undefined),
    readers: get("readers", SETTINGS.upstreamReaders.kind) ?? shared.readers,
    minimumAgeMs: get("minimumAge", duration) ?? shared.minimumAgeMs,
    ttlMs: get("ttl", duration) ?? shared.ttlMs,
    block,
    keepWithdrawn: get("keepWithdrawn", flag) ?? shared.keepWithdrawn,
    proxy: get("proxy", { read: readProxy }),
    ca: get("ca", { read: readCertificates }),
    audit: get("audit", flag) ?? true,
  };
}

/** By default the host, since a path may hold a secret and a pattern a bundle's name. */
function namesOf(entries: readonly UpstreamEntry[]): string[] {
  const taken = new Set<string>();
  return entries.map(({ url, own }) => {
    let name = own.name ? String(own.name.value) : url.host;
    if (own.name && (typeof own.name.value !== "string" || !/^[\w.-]{1,64}$/.test(name))) {
      throw invalidSetting(own.name, "must be up to 64 letters, digits, dots, dashes and underscores");
    }
    if (own.name && taken.has(name)) throw invalidSetting(own.name, `is ${quote(name)}, as another upstream's is`);
    for (let number = 2; taken.has(name); number++) name = `${url.host}#${number}`;
    taken.add(name);
    return name;
  });
}

function readToken(written: RawSetting): string {
  if (typeof written.value !== "string") return secret.read(written);
  const { text, unset } = expandVariables(written.value, process.env);
  if (unset !== undefined) throw invalidSetting(written, `needs the variable ${unset}, which is not set`);
  if (text.trim() === "") throw invalidSetting(written, "is empty");
  return secret.read({ ...written, value: text });
}

/** The error does not quote the value, which may hold a password. */
function readProxy(written: RawSetting): string {
  const proxy = proxyAt(String(written.value));
  if (proxy) return proxy.href;
  throw invalidSetting(written, "must be the address of a proxy", `The schemes are ${PROXY_SCHEMES.join(", ")}.`);
}

function readCertificates(written: RawSetting): string[] {
  const file = path.read(written);
  const text = readTextIfPresent(file);
  if (text === undefined) throw invalidSetting(written, `names ${file}, which is missing`);
  const certificates = text.match(CERTIFICATE) ?? [];
  if (certificates.length > 0 && certificates.every(isCertificate)) return certificates;
  throw invalidSetting(written, `names ${file}, which is no list of PEM certificates`);
}

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}

/** Only a star matches a star, so a pattern that matches the text of another matches all that the other does. */
function unreachedPatterns(upstreams: readonly UpstreamSettings[]): string[] {
  return upstreams.flatMap(({ name, patterns }, index) =>
    (patterns.length > 0 ? patterns : ["*"]).flatMap((pattern) => {
      const earlier = upstreams.slice(0, index).find((other) => nameMatcher(other.patterns)(pattern));
      return earlier ? `The upstream ${name} is never asked for ${pattern}: ${earlier.name} matches that first.` : [];
    }),
  );
}

/** Replacing a bare address loses nothing else. */
function replacedEntries(entries: readonly UpstreamEntry[]): string[] {
  const lost = entries.find(({ patterns, own }) => patterns.length > 0 || Object.keys(own).length > 0);
  if (!lost) return [];
  const origin = lost.written.origin;
  return [
    `The upstreams of ${origin} are not used, nor their patterns, ages and blocks: a flag or variable replaces them.`,
  ];
}
