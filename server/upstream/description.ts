import { BundleIdentifier } from "../../bundle/identifier.js";
import { duration, maskCredentials } from "../../configuration/kinds.js";
import type { UpstreamReaders } from "../access.js";
import { DEFAULT_TTL_MS, type UpstreamSettings } from "./upstream.js";
import type { Upstreams } from "./upstreams.js";

/** The settings that hold for an upstream, as an administrator sees them. There is no secret among them. */
export interface UpstreamDescription {
  readonly name: string;
  readonly patterns: readonly string[];
  readonly url: string;
  /** An `absent` one is not in the settings, and only its cache is served. */
  readonly state: "configured" | "absent";
  readonly token: boolean;
  /** Null if the operator has not said. */
  readonly readers: readonly string[] | null;
  readonly minimumAge: string | null;
  readonly ttl: string;
  readonly block: readonly string[];
  readonly keepWithdrawn: boolean;
  readonly proxy: string | null;
  readonly ca: boolean;
  readonly audit: boolean;
}

/** All in their order or, given a name, the one whose pattern is the first to match it. */
export function describeUpstreams(upstreams: Upstreams, name?: string): UpstreamDescription[] {
  const listed =
    name === undefined ? upstreams.all : [upstreams.of(BundleIdentifier.of(name).packageName) ?? []].flat();
  return listed.map(({ settings }) => describeUpstream(settings));
}

function describeUpstream(settings: UpstreamSettings): UpstreamDescription {
  const { name, patterns, url, token, readers, minimumAgeMs, ttlMs = DEFAULT_TTL_MS, block = [], proxy } = settings;
  return {
    name,
    patterns,
    url,
    state: settings.absent ? "absent" : "configured",
    token: token !== undefined,
    readers: readers ? readerList(readers) : null,
    minimumAge: minimumAgeMs ? duration.write(minimumAgeMs) : null,
    ttl: duration.write(ttlMs),
    block,
    keepWithdrawn: settings.keepWithdrawn ?? false,
    proxy: proxy === undefined ? null : maskCredentials(proxy),
    ca: settings.ca !== undefined,
    audit: settings.audit,
  };
}

function readerList({ anyone, anyUser, users, groups }: UpstreamReaders): string[] {
  const named = [...users.map((user) => `user:${user}`), ...groups.map((group) => `group:${group}`)];
  return [...(anyone ? ["anyone"] : []), ...(anyUser ? ["users"] : []), ...named];
}
