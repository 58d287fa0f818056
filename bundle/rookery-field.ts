// Reads the manifest's `rookery` field. Unlike npm's fields it has no old forms to tolerate, so a wrong value is an
// error. An unknown key is only recorded, so that a bundle written for a later Rookery still resolves, while `publish`
// can refuse a typo.
import type { DeclaredDependency } from "./dependency.js";
import { quote, RookeryError } from "./errors.js";
import { Field } from "./field.js";
import { BundleIdentifier, isPackageName, splitAtVersion } from "./identifier.js";
import { isJsonObject } from "./json.js";
import type { Platform, PlatformCondition } from "./platform.js";
import type { NestRangeOptions } from "./versions/nest-range.js";
import { VersionRange } from "./versions/range.js";
import { needsWorkspace } from "./manifest-specs.js";

export interface RookeryField {
  readonly dependencies: readonly DeclaredDependency[];
  /** Where each task is, as `./file.js#export`. */
  readonly tasks: ReadonlyMap<string, string>;
  /** The names of the bundles that hold this bundle's sources and documentation. */
  readonly sources: string | undefined;
  readonly documentation: string | undefined;
  /** The platforms that a project's lock serves. Undefined means all platforms. */
  readonly platforms: readonly ListedPlatform[] | undefined;
  /** The bundles whose install scripts a project lets run: names, `name@range`, wildcards and locators. */
  readonly allowScripts: readonly string[];
  /** Whether a project's bundles can import dependencies that they do not declare. */
  readonly hoist: boolean;
  /** @internal The name patterns of `hoist`: what bundles, and what projects, may import without declaring it. */
  readonly hoisting: Partial<Record<(typeof HOIST_KEYS)[number], readonly string[] | undefined>>;
  /** @internal */
  readonly unknownKeys: readonly string[];
}

/** A platform that a lock serves. A part that is left out matches any value. */
export type ListedPlatform = Partial<Pick<Platform, (typeof PLATFORM_KEYS)[number]>>;

const FIELD_KEYS = ["dependencies", "tasks", "sources", "documentation", "platforms", "allowScripts", "hoist"];
/** Keys that count only in the root of a workspace. They are read with the workspace's policy, not here. */
const POLICY_KEYS = [
  "overrides",
  "catalogs",
  "patches",
  "extensions",
  "lenientPeers",
  "addPeers",
  "linkMembers",
  "allowRemote",
  "ignoreScripts",
  "ownScripts",
  "minimumAge",
  "layout",
  "copyFiles",
  "savePrefix",
];
/** All keys that count only in the root of a workspace. */
export const ROOT_KEYS = ["platforms", "allowScripts", "hoist", ...POLICY_KEYS];
const HOIST_KEYS = ["bundles", "projects"] as const;
const PLATFORM_KEYS = ["os", "cpu", "libc"] as const;
export const ENTRY_KEYS = ["range", "private", "optional", "kinds", "when", "meta"];
export const CONDITION_KEYS = ["os", "cpu", "libc", "node", "rookery"];
/** A URL or another spec with a protocol, a path, or git's `user@host:path` and `owner/repository`. */
const LOCATOR = /^(?:[a-z+]+:|\.{0,2}\/|[\w.-]+@[\w.-]+\.\w+:|\w[\w.-]*\/)\S/i;

const ABSENT: RookeryField = {
  dependencies: [],
  tasks: new Map(),
  sources: undefined,
  documentation: undefined,
  platforms: undefined,
  allowScripts: [],
  hoist: true,
  hoisting: {},
  unknownKeys: [],
};

export function readRookeryField(value: unknown, owner: BundleIdentifier, rangeDepth: number): RookeryField {
  if (value === undefined) return ABSENT;
  const field = new Field(value, "rookery").withKeys([...FIELD_KEYS, ...POLICY_KEYS]);
  const hoisting = readHoisting(field.get("hoist"));
  const dependencies = field.get("dependencies")?.entries() ?? [];
  return {
    dependencies: dependencies.flatMap(([slot, entries]) => {
      if (!isPackageName(slot)) throw new RookeryError("INVALID_MANIFEST", `${quote(slot)} is not a dependency name`);
      const thisVersion = BundleIdentifier.of(slot).name === owner.name ? owner.version : undefined;
      return entries.list().map((entry) => readEntry(slot, entry, { thisVersion, rangeDepth }));
    }),
    tasks: new Map((field.get("tasks")?.entries() ?? []).map(([name, place]) => [name, place.text()])),
    sources: field.get("sources")?.text(),
    documentation: field.get("documentation")?.text(),
    platforms: readPlatforms(field.get("platforms")),
    allowScripts: field.get("allowScripts")?.list().map(readScriptEntry) ?? [],
    hoist: hoisting.bundles?.length !== 0,
    hoisting,
    unknownKeys: field.unknownKeys,
  };
}

/** Whether the text is a valid entry of `allowScripts`. A dist-tag is not, since the version that it names changes. */
export function isScriptEntry(text: string): boolean {
  const entry = text.replace(/^!/, "");
  if (LOCATOR.test(entry)) return true;
  const [name, range = "*"] = splitAtVersion(entry);
  return isPackageName(name) && VersionRange.fromNpm(range)?.toSemver() !== undefined;
}

function readScriptEntry(written: Field): string {
  if (!isScriptEntry(written.text())) throw written.mustBe("the name of a bundle, name@range, a wildcard or a locator");
  return written.text();
}

function readHoisting(written: Field | undefined): RookeryField["hoisting"] {
  if (!written) return {};
  if (typeof written.value === "boolean") return { bundles: written.value ? ["*"] : [] };
  if (Array.isArray(written.value)) return { projects: written.texts() };
  if (!isJsonObject(written.value))
    throw written.mustBe('true or false, a list of names, or { "bundles", "projects" }');
  written.withKeys(HOIST_KEYS);
  return { bundles: written.get("bundles")?.texts(), projects: written.get("projects")?.texts() };
}

function readPlatforms(written: Field | undefined): ListedPlatform[] | undefined {
  if (written?.list().length === 0) throw written.mustBe("a list of at least one platform");
  return written?.list().map(readPlatform);
}

/** Reads `linux`, `linux-x64`, `linux-x64-musl`, or an object with those parts. */
function readPlatform(entry: Field): ListedPlatform {
  const { value } = entry;
  const words = typeof value === "string" ? value.split("-") : [];
  const platform: Record<string, string> = {};
  for (const [index, key] of PLATFORM_KEYS.entries()) {
    const part = isJsonObject(value) ? entry.get(key)?.text() : words[index];
    if (part !== undefined) platform[key] = part;
  }
  const parts = Object.values(platform);
  const writtenCount = isJsonObject(value) ? Object.keys(value).length : words.length;
  if (parts.length > 0 && parts.length === writtenCount && parts.every((part) => /^[a-z\d]+$/.test(part)))
    return platform;
  throw entry.mustBe('a platform such as "linux-x64" or { "os": "linux", "cpu": "x64", "libc": "musl" }');
}

function readEntry(slot: string, written: Field, options: NestRangeOptions): DeclaredDependency {
  const entry = typeof written.value === "string" ? undefined : written.withKeys(ENTRY_KEYS);
  const when = entry?.get("when");
  return {
    slot,
    name: slot,
    ...readRange(entry ? entry.require("range") : written, options),
    visibility: entry?.get("private")?.flag() ? "private" : "public",
    need: entry?.get("optional")?.flag() ? "optional" : "required",
    npm: false,
    kinds: entry?.get("kinds")?.texts() ?? ["runtime"],
    when: when && readCondition(when.withKeys(CONDITION_KEYS), { rangeDepth: options.rangeDepth }),
    meta: entry?.get("meta")?.object(),
  };
}

function readRange(written: Field, options: NestRangeOptions): Pick<DeclaredDependency, "spec" | "ranges"> {
  if (needsWorkspace(written.text())) return { spec: written.text().trim(), ranges: [] };
  const range = written.range(options);
  // `[this]` is replaced by the version, because the resolver takes equal specs to mean equal ranges.
  const { thisVersion } = options;
  return {
    spec: thisVersion && !range.tag ? range.text.replaceAll(/\bthis\b/g, thisVersion) : range.text,
    ranges: [range],
  };
}

function readCondition(when: Field, options: NestRangeOptions): PlatformCondition {
  const versions = (key: string): VersionRange | undefined => {
    const range = when.get(key)?.range(options);
    if (range?.tag !== undefined) throw when.require(key).mustBe("a version range");
    return range;
  };
  return {
    os: when.get("os")?.texts(),
    cpu: when.get("cpu")?.texts(),
    libc: when.get("libc")?.texts(),
    node: versions("node"),
    rookery: versions("rookery"),
  };
}
