// The rules that managers write alike: catalogs, patches, extensions, peers and whose scripts run.
import type { Field } from "../../../bundle/field.js";
import { isPackageName } from "../../../bundle/identifier.js";
import type { JsonObject } from "../../../bundle/json.js";
import { isScriptEntry } from "../../../bundle/rookery-field.js";
import { NESTING } from "../../../configuration/override-text.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { type PartialPolicy, Section, type Warn } from "./context.js";
import type { Extension, PatchRule, PeerRule, Policy, Selector } from "./policy.js";
import { readFlag, readPatterns, readSelector } from "./values.js";

const EXTENSION_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies"];

export function readCatalogs(nameless: Field | undefined, named: Field | undefined): Policy["catalogs"] {
  const twice = nameless && named?.get("default");
  if (twice) throw twice.mustBe(`left out, since ${nameless.path} is the default catalog`);
  const catalogs = [...(nameless ? [["default", nameless] as const] : []), ...(named?.entries() ?? [])];
  return new Map(catalogs.map(([name, specs]) => [name, new Map(specsOf(specs))]));
}

function specsOf(field: Field): [name: string, spec: string][] {
  return field.entries().map(([name, spec]) => {
    if (!isPackageName(name)) throw spec.mustBe("under the name of a bundle");
    return [name, spec.text()];
  });
}

/** The key of an entry, which names one bundle. */
function selectorOf(key: string, entry: Field): Selector {
  const selector = readSelector(entry.with(key));
  if (!isPackageName(selector.name)) throw entry.mustBe("named as name or name@range");
  return selector;
}

export function readPatches(field: Field | undefined, root: string): PatchRule[] | undefined {
  return field?.entries().map(([key, file]) => {
    if (file.text().trim() === "" || file.text().includes("\0")) throw file.mustBe("the path of a patch");
    return { ...selectorOf(key, file), path: pathFrom(root, file.text().replaceAll("\\", "/")), origin: file.origin };
  });
}

export function readExtensions(field: Field | undefined, warn: Warn): Extension[] | undefined {
  return field?.entries().map(([key, entry]) => {
    const section = new Section(entry.entries());
    const fields: Record<string, JsonObject> = {};
    for (const name of EXTENSION_FIELDS) {
      const specs = section.get(name);
      if (specs) fields[name] = Object.fromEntries(specsOf(specs));
    }
    const peers = section.get("peerDependenciesMeta")?.entries();
    const metas = peers?.map(([peer, meta]) => [peer, { optional: readFlag(meta.get("optional")) ?? false }] as const);
    if (metas) fields.peerDependenciesMeta = Object.fromEntries(metas);
    section.warnOfUnread(warn);
    return { ...selectorOf(key, entry), fields };
  });
}

/** The key of a peer's rule: `peer`, `dependent>peer` or `dependent@range>peer`. */
export function peerOf(key: string, entry: Field): Pick<PeerRule, "dependent" | "peer"> {
  const [peer = "", dependent, ...more] = key.split(NESTING).reverse();
  if (more.length > 0 || !/^[^\s:>]+$/.test(peer.trim())) throw entry.mustBe("named as peer or dependent>peer");
  return dependent === undefined
    ? { peer: peer.trim() }
    : { dependent: selectorOf(dependent, entry), peer: peer.trim() };
}

export function readPeerRange(key: string, entry: Field): PeerRule {
  const range = entry.range();
  if (range.tag !== undefined) throw entry.mustBe("a version range");
  return { ...peerOf(key, entry), allowed: range.toNpm() };
}

/**
 * Another manager's list of bundles whose scripts run, or do not. As in npm, an entry that names no bundle is skipped.
 */
export function readScriptList(field: Field | undefined, warn: Warn): string[] {
  return (field?.list() ?? []).flatMap((item) => {
    // pnpm writes a name before a locator, but only the locator says whose scripts they are.
    const entry = item.text().replace(/^(?:@[^/@]+\/)?[^/@:]+@(?=(?!npm:)[a-z+]+:)/, "");
    if (isScriptEntry(entry)) return entry;
    warn(item, "is no name, name@range or locator, and is ignored");
    return [];
  });
}

/** Like `readScriptList`, for an object with true or false for each bundle. */
export function readScriptSwitches(
  entries: readonly (readonly [string, Field])[],
  warn: Warn,
): { allowScripts: string[]; denyScripts: string[] } {
  const keysSetTo = (value: boolean): string[] =>
    entries.flatMap(([key, entry]) => (readFlag(entry) === value ? readScriptList(entry.with(key), warn) : []));
  return { allowScripts: keysSetTo(true), denyScripts: keysSetTo(false) };
}

/** pnpm's keys, which Bun has too. */
export function readHoisting(section: Section): PartialPolicy {
  const patterns = readPatterns(section.get("hoistPattern"));
  return {
    hoistToBundles: readFlag(section.get("hoist")) === false ? [] : patterns,
    hoistToProjects: readPatterns(section.get("publicHoistPattern")),
  };
}
