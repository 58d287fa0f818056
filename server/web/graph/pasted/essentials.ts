// Cuts a pasted manifest down to what may go into an address, which is logged and shared. Scripts, URLs and settings
// may hold secrets, so nothing is kept but what decides the result, or is named in it.
import { isPackageName } from "../../../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { Manifest } from "../../../../bundle/manifest.js";
import { NPM_FIELDS } from "../../../../bundle/manifest-specs.js";
import { readTarget, specsIn } from "../../../../bundle/npm-dependencies.js";
import { CONDITION_KEYS, ENTRY_KEYS } from "../../../../bundle/rookery-field.js";
import { withoutYarnsPrefix } from "../../../../configuration/foreign/overrides.js";
import { formatPackageManager, parsePackageManager } from "../../../../configuration/foreign/package-manager.js";

/** Stands for a value that is not kept. */
export const WITHHELD = "…";

/** The fields that may change what an install resolves, and that only an install can apply. */
export const UNAPPLIED_FIELDS = ["workspaces", "catalog", "catalogs", "patchedDependencies"];
/** The keys of `rookery` and `pnpm` that say how to install, and not what. */
const HARMLESS_KEYS = new Set([
  "tasks",
  "sources",
  "documentation",
  "allowScripts",
  "hoist",
  "ignoreScripts",
  "ownScripts",
  "layout",
  "copyFiles",
  "savePrefix",
  "onlyBuiltDependencies",
  "neverBuiltDependencies",
  "ignoredBuiltDependencies",
  "allowedDeprecatedVersions",
  "auditConfig",
  "updateConfig",
]);
/** The protocols that are kept. Any other word before a colon might be a user's name. */
const PROTOCOL =
  /^(?:git(?:\+[a-z]{3,5}|hub|lab)?|bitbucket|gist|https?|file|link|portal|workspace|catalog|patch|npm|jsr):/;

const NOTE = "//";

type Keep = (value: unknown, key: string) => unknown;

/** Applied to its own result, it changes nothing. So the result can stand in the form in place of what was pasted. */
export function essentialsOf(json: JsonObject): JsonObject {
  const { name, version } = Manifest.ofProject(json);
  return mapFields(json, (value, field) => {
    if (value === null) return undefined;
    if (field === "name") return value === name ? name : undefined;
    if (field === "version") return json.name === name ? version : undefined;
    if (NPM_FIELDS.includes(field)) return specsOf(value);
    if (field === "peerDependenciesMeta") return mapIfObject(value, peerFlagsOf);
    if (field === "overrides") return rulesOf(value);
    if (field === "resolutions") return flatRulesOf(value);
    if (field === "packageManager") return formatPackageManager(parsePackageManager(value));
    if (field === "rookery") return mapIfObject(value, rookerySettingOf);
    if (field === "pnpm") return mapIfObject(value, pnpmSettingOf);
    return UNAPPLIED_FIELDS.includes(field) ? withheld(value) : undefined;
  });
}

/** Whether a spec names git, a URL, a path, a member or a catalog, and so no version on the server. */
export function leadsElsewhere(spec: string): boolean {
  // An override's reference to one of the root's own specs.
  if (spec.startsWith("$") && isPackageName(spec.slice(1))) return false;
  return /[:/\\@]|^\s*\./.test(spec) && readTarget("slot", spec).ranges.length === 0;
}

function specOf(value: unknown): unknown {
  if (typeof value !== "string") return typeOnly(value);
  if (!leadsElsewhere(value)) return value;
  const [protocol] = PROTOCOL.exec(value.trim()) ?? [/^\s*[./~]/.test(value) ? "file:" : "git:"];
  return protocol + WITHHELD;
}

function specsOf(field: unknown): unknown {
  if (typeof field !== "string" && !Array.isArray(field)) return mapIfObject(field, specOf);
  // The old forms: a list of names, or one string of them.
  const entries: unknown[] = Array.isArray(field) ? field : [...specsIn(field)].map((pair) => pair.join("@"));
  return entries.map((entry) => {
    const [[slot, spec] = []] = specsIn([entry]);
    if (slot === undefined) return typeOnly(entry);
    return spec ? `${slot}@${String(specOf(spec))}` : slot;
  });
}

function peerFlagsOf(entry: unknown): unknown {
  return mapIfObject(entry, (flag, key) => (key === "optional" ? Boolean(flag) : undefined));
}

function rulesOf(rules: unknown): unknown {
  return mapRules(rules, (rule) => (isJsonObject(rule) ? rulesOf(rule) : specOf(rule)));
}

/** The rules of pnpm and Yarn, among which people keep notes. */
function flatRulesOf(rules: unknown): unknown {
  return mapRules(rules, (rule, key) => {
    if (key === NOTE) return undefined;
    return specOf(typeof rule === "string" ? withoutYarnsPrefix(rule) : rule);
  });
}

function mapRules(rules: unknown, keep: Keep): unknown {
  if (!isJsonObject(rules)) return typeOnly(rules) ?? undefined;
  return mapFields(Object.fromEntries(Object.entries(rules).map(([key, rule]) => [selectorOf(key), rule])), keep);
}

/** A key may be a note, or select by URL. What is left of it still reads as such. */
function selectorOf(key: string): string {
  if (key.startsWith(NOTE)) return NOTE;
  const colon = key.search(/(?<!@npm):/);
  return colon < 0 ? key : `${key.slice(0, key.lastIndexOf("@", colon) + 1)}${WITHHELD}:${WITHHELD}`;
}

function rookerySettingOf(value: unknown, key: string): unknown {
  if (key === "dependencies") return mapIfObject(value, entryOf);
  if (key === "overrides") return rulesOf(value);
  return key === "lenientPeers" && typeof value === "boolean" ? value : settingOf(value, key);
}

function pnpmSettingOf(value: unknown, key: string): unknown {
  return key === "overrides" ? flatRulesOf(value) : settingOf(value, key);
}

function entryOf(entry: unknown): unknown {
  if (Array.isArray(entry)) return entry.map(entryOf);
  if (!isJsonObject(entry)) return specOf(entry);
  return mapFields(entry, (value, key) => {
    if (key === "range") return specOf(value);
    if (key === "when")
      return mapIfObject(value, (wanted, part) => (CONDITION_KEYS.includes(part) ? wanted : WITHHELD));
    if (key === "meta") return undefined;
    return ENTRY_KEYS.includes(key) ? value : WITHHELD;
  });
}

function settingOf(value: unknown, key: string): unknown {
  return HARMLESS_KEYS.has(key) ? undefined : withheld(value);
}

/** An empty value is dropped, since it needs no warning. */
function withheld(value: unknown): string | undefined {
  return value === null || (typeof value === "object" && Object.keys(value).length === 0) ? undefined : WITHHELD;
}

/** Enough of a value of the wrong type to say what it is. */
function typeOnly(value: unknown): unknown {
  if (typeof value === "string") return "";
  if (Array.isArray(value)) return [];
  return isJsonObject(value) ? {} : value;
}

function mapIfObject(value: unknown, keep: Keep): unknown {
  return isJsonObject(value) ? mapFields(value, keep) : typeOnly(value);
}

/** A copy in which each value is what `keep` gives, without those that it gives nothing for. */
export function mapFields(object: JsonObject, keep: Keep): JsonObject {
  const entries = Object.entries(object).map(([key, value]) => [key, keep(value, key)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
