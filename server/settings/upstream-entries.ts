// The forms of the setting `upstream`: `[PATTERN=]URL`, an object, or a list of those.
import { quote } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { unknownKey } from "../../configuration/errors.js";
import { address, invalidSetting, itemsOf, type RawSetting } from "../../configuration/kinds.js";
import { httpUrl } from "../../http/address.js";
import { namePattern, withScopeAsWildcard } from "../upstream/name-pattern.js";

const OWN_KEYS = [
  "name",
  "token",
  "readers",
  "minimumAge",
  "ttl",
  "block",
  "keepWithdrawn",
  "proxy",
  "ca",
  "audit",
] as const;
const KEYS = ["url", "pattern", ...OWN_KEYS];

export type OwnUpstreamKey = (typeof OWN_KEYS)[number];

export interface UpstreamEntry {
  readonly written: RawSetting;
  readonly url: URL;
  readonly patterns: readonly string[];
  /** The settings that an object gives for this upstream alone. */
  readonly own: Readonly<Partial<Record<OwnUpstreamKey, RawSetting>>>;
}

/** No pattern holds a colon, so an `=` within a URL ends none. */
const ENTRY = /^(?:([^=:]*)=)?(.*)$/s;
/** A URL may hold commas and semicolons, so one ends an entry only where another entry begins. */
const ENTRY_IN_VARIABLE = /([^:]*:.*?|.+)(?:[\s,;]+(?=(?:[^=:\s;]+=)?https?:\/\/)|$)/gis;

export const upstreamEntries = {
  read(written: RawSetting): UpstreamEntry[] {
    const items = listed(written);
    const keyOf = (index: number): string => (items.length > 1 ? `${written.key}[${index}]` : written.key);
    return items.map((value, index) => readEntry({ ...written, key: keyOf(index), value }));
  },
};

/** Only a variable, which cannot be repeated, holds several in one text. */
function listed(written: RawSetting): unknown[] {
  const { value, origin } = written;
  if (typeof value !== "string" || origin !== "ROOKERY_UPSTREAM") return [value].flat();
  if (/^\s*[[{]/.test(value)) return itemsOf(written);
  return Array.from(value.matchAll(ENTRY_IN_VARIABLE), ([, entry]) => entry);
}

function readEntry(written: RawSetting): UpstreamEntry {
  const { value } = written;
  if (value instanceof URL || !isJsonObject(value)) {
    const [, pattern, url = value] = (typeof value === "string" && ENTRY.exec(value)) || [];
    const patterns = readPatterns({ ...written, value: pattern });
    return { written, url: readUrl({ ...written, value: url }), patterns, own: {} };
  }
  const unknown = Object.keys(value).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) throw unknownKey(unknown, `${written.key} of ${written.origin}`, KEYS);
  if (value.url === undefined) throw invalidSetting(written, "needs a url");
  const field = (key: string): RawSetting => ({ ...written, key: `${written.key}.${key}`, value: value[key] });
  const given = OWN_KEYS.filter((key) => value[key] !== undefined && value[key] !== null);
  const own = Object.fromEntries(given.map((key) => [key, field(key)]));
  return { written, url: readUrl(field("url")), patterns: readPatterns(field("pattern")), own };
}

/** Its errors hold no `@`, since all that stands before one is masked as if it were a password. */
function readUrl(written: RawSetting): URL {
  const { value } = written;
  const url = typeof value === "string" || value instanceof URL ? httpUrl(String(value).trim()) : undefined;
  if (!url)
    throw invalidSetting(written, "must be an HTTP or HTTPS address", "Write an upstream as URL or PATTERN=URL.");
  if (url.username || url.password) {
    const hint = 'Give it a token: ROOKERY_UPSTREAM_TOKEN, or its "token" in the file of settings.';
    throw invalidSetting(written, "may hold no user or password", hint);
  }
  return address.read(written);
}

/** An empty one is refused: an unset shell variable must not make an upstream the one for all names. */
function readPatterns(written: RawSetting): string[] {
  if (written.value === undefined) return [];
  const hint = "A pattern is a name, a scope, or a wildcard such as corp-*.";
  const items = [written.value].flat().flatMap((item: unknown) => (typeof item === "string" ? item.split(",") : ""));
  return (items.length > 0 ? items : [""]).map((item) => {
    const pattern = withScopeAsWildcard(item.trim());
    if (namePattern(pattern)) return pattern;
    throw invalidSetting(written, `has ${quote(item)} for a pattern`, hint);
  });
}
