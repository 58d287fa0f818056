// The `rookery` field of the root's manifest.
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import { type PartialPolicy, type PolicyContext, Section, UNKNOWN, type Warn } from "./context.js";
import { peerOf, readCatalogs, readExtensions, readPatches, readPeerRange } from "./rules.js";
import { readAge, readChoice, readPatterns, readSelectors, SAVE_PREFIXES } from "./values.js";

export function readRookery({ root, manifest, warn }: PolicyContext): PartialPolicy {
  const { allowScripts, hoisting, unknownKeys } = root.manifest.rookery;
  const field = manifest.get("rookery");
  if (!field) return {};
  for (const key of unknownKeys) warn({ origin: `${manifest.origin}: ${key}` }, UNKNOWN);
  return {
    catalogs: readCatalogs(undefined, field.get("catalogs")),
    patches: readPatches(field.get("patches"), root.folder),
    extensions: readExtensions(field.get("extensions"), warn),
    ...readLenientPeers(field.get("lenientPeers")),
    addPeers: field.get("addPeers")?.flag(),
    linkMembers: readChoice(field.get("linkMembers"), { none: "none", direct: "direct", deep: "deep" }, warn),
    allowRemote: readPatterns(field.get("allowRemote")),
    allowScripts,
    ignoreScripts: field.get("ignoreScripts")?.flag(),
    ownScripts: field.get("ownScripts")?.flag(),
    ...readMinimumAge(field.get("minimumAge"), warn),
    layout: readChoice(field.get("layout"), { linked: "linked", hoisted: "hoisted", shared: "shared" }, warn),
    copyFiles: field.get("copyFiles")?.flag(),
    hoistToBundles: hoisting.bundles,
    hoistToProjects: hoisting.projects,
    savePrefix: readChoice(field.get("savePrefix"), SAVE_PREFIXES, warn),
  };
}

function readLenientPeers(field: Field | undefined): PartialPolicy {
  if (!field) return {};
  if (typeof field.value === "boolean") return { lenientPeers: field.value };
  if (Array.isArray(field.value)) {
    return { peerRules: field.list().map((item) => ({ ...peerOf(item.text(), item), allowed: "*" })) };
  }
  if (!isJsonObject(field.value)) throw field.mustBe("true or false, a list of names, or a range for each name");
  return {
    peerRules: field
      .entries()
      .map(([key, entry]) =>
        entry.value === "optional" ? { ...peerOf(key, entry), mayBeMissing: true } : readPeerRange(key, entry),
      ),
  };
}

function readMinimumAge(field: Field | undefined, warn: Warn): PartialPolicy {
  if (!field || !isJsonObject(field.value)) return { minimumAgeMs: readAge(field) };
  const section = new Section(field.entries());
  const minimumAgeMs = readAge(section.get("age"));
  if (minimumAgeMs === undefined) throw field.require("age").mustBe('a duration, such as "3d"');
  const ageExceptions = readSelectors(section.get("except"));
  section.warnOfUnread(warn);
  return { minimumAgeMs, ageExceptions };
}
