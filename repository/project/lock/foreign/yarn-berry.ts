// Reads the lock of Yarn 2 to 4. It has an entry for each package and member, keyed by all the descriptors
// (`name@spec`) that lead there. An entry's exact source is a locator, `name@protocol:source#selector::parameters`.
import { unescape } from "node:querystring";
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import type { JsonObject } from "../../../../bundle/json.js";
import { ROOT_ADDRESS } from "../../../../resolver/model/locked-edges.js";
import { isTarballPath, isUrl, withoutFragment } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";
import { isCatalogSpec, isGit } from "./specs.js";
import { plainSpec, YarnSettings } from "./yarn-settings.js";

const NEWEST_FORMAT = 10;
/** Locators nest: a patch's holds the locator of what is patched, and a path's holds the locator of its dependent. */
const MAX_DEPTH = 32;

interface Package {
  readonly key: string;
  readonly entry: JsonObject;
  readonly locator: string;
  readonly address: string | undefined;
}

interface Descriptor {
  readonly spec: string;
  readonly target: Package;
  isAsked: boolean;
}

/** Descriptors by slot, and then by `descriptorKey`. */
type Index = ReadonlyMap<string, ReadonlyMap<string, Descriptor>>;

interface BerryDependency {
  readonly parent: Package;
  readonly slot: string;
  readonly spec: string;
}

export function readBerryLock({ __metadata: metadata, ...entries }: JsonObject, lock: Conversion): void {
  lock.format(lock.object(metadata, '"__metadata"').version, "__metadata.version", NEWEST_FORMAT);
  const packages = lock.entries(entries, "the lock").map(([key, entry]): Package => {
    const locator = lock.text(entry.resolution, "resolution", key);
    return { key, entry, locator, address: addressOfLocator(locator, key, lock) };
  });
  const index = indexOf(packages, lock);
  const settings = new YarnSettings(lock.context);

  /** Adds the edge, if the lock has the descriptor. */
  const follow = ({ parent, slot, spec: declared }: BerryDependency): boolean => {
    const find = (written: string | undefined, base: string | undefined): Descriptor | undefined => {
      if (written === undefined) return undefined;
      const spec = plainSpec(settings.throughCatalog(slot, written));
      const descriptors = index.get(slot);
      return descriptors?.get(descriptorKey(spec, base)) ?? descriptors?.get(descriptorKey(spec, undefined));
    };
    // An entry of `resolutions` may be newer than the lock, so the declared spec is tried too.
    const found =
      find(settings.resolutionOf(parent.locator, slot, declared), ROOT_ADDRESS) ?? find(declared, parent.address);
    if (!found) return false;
    found.isAsked = true;
    addEdge(parent, slot, found, lock);
    return true;
  };

  const unmatched: BerryDependency[] = [];
  for (const parent of packages) {
    for (const [slot, spec] of lock.specs(parent.entry, "dependencies", parent.key)) {
      if (!follow({ parent, slot, spec })) unmatched.push({ parent, slot, spec });
    }
    for (const [slot, spec] of settings.extensionsOf(splitAtVersion(parent.locator)[0])) follow({ parent, slot, spec });
  }
  for (const dependency of unmatched) followByName(dependency, index, settings, lock);

  if (!packages.some(({ address }) => address === ROOT_ADDRESS)) lock.reportMissing("the project", "workspace:.");
  lock.warn("Yarn records the hash of a zip of its own, and none of a tarball, so the registry's hashes were taken");
}

function indexOf(packages: readonly Package[], lock: Conversion): Index {
  const index = new Map<string, Map<string, Descriptor>>();
  for (const target of packages) {
    for (const written of target.key.split(",")) {
      const [bare, parent] = unbind(written.trim());
      const [slot, range = ""] = splitAtVersion(bare);
      const [spec, base] = [plainSpec(range), parent && addressOfLocator(parent, target.key, lock)];
      const descriptors = index.get(slot) ?? new Map<string, Descriptor>();
      index.set(slot, descriptors.set(descriptorKey(spec, base), { spec, target, isAsked: false }));
    }
  }
  return index;
}

/** The same relative path leads to different entries from different folders, so `base` is part of the key. */
function descriptorKey(spec: string, base: string | undefined): string {
  return `${base ?? ""}\n${spec}`;
}

/**
 * For a dependency that has no descriptor under the current settings: adds an edge to each entry that it may have
 * meant.
 */
function followByName(
  { parent, slot, spec }: BerryDependency,
  index: Index,
  settings: YarnSettings,
  lock: Conversion,
): void {
  const isRedirected = isCatalogSpec(spec) || settings.hasResolution(slot);
  // A resolution that was removed leaves a descriptor that nothing asks for. Yarn's built-in patches do so too.
  const candidates = [...(index.get(slot)?.values() ?? [])].filter(
    (descriptor) => isRedirected || !(descriptor.isAsked || descriptor.spec.includes("builtin<")),
  );
  if (candidates.length === 0) lock.reportMissing(parent.key, `${slot}@${spec}`);
  for (const descriptor of candidates) addEdge(parent, slot, descriptor, lock);
}

function addEdge({ address: from }: Package, slot: string, { spec, target }: Descriptor, lock: Conversion): void {
  if (from !== undefined && target.address !== undefined) lock.addEdge({ from, slot, to: target.address, spec });
}

/** Splits off the `::locator=` part of a descriptor or locator, which names the package that its path starts at. */
function unbind(text: string): [bare: string, parent: string | undefined] {
  const at = text.indexOf("::");
  if (at < 0 || isUrl(splitAtVersion(text)[1] ?? "")) return [text, undefined];
  return [text.slice(0, at), new URLSearchParams(text.slice(at + 2)).get("locator") ?? undefined];
}

/** Undefined for a plugin's protocol, and for a path inside a package. */
function addressOfLocator(locator: string, key: string, lock: Conversion, depth = 0): string | undefined {
  if (depth > MAX_DEPTH) throw lock.invalid(`${quote(key)} is nested more than ${MAX_DEPTH} deep`);
  const [bare, parent] = unbind(locator);
  const [name, reference = ""] = splitAtVersion(bare);
  if (isGit(reference) || (isUrl(reference) && /[#&]commit[=:]/.test(reference)))
    return lock.addressOfCommit(reference, key);
  if (isUrl(reference)) return withoutFragment(reference);

  const [, protocol, rest = ""] = /^([\w+-]+):(.*)$/.exec(reference) ?? [];
  const source = unescape(withoutFragment(rest));
  switch (protocol) {
    case undefined:
      throw lock.invalid(`${quote(key)} has ${quote(locator)}, which is not a resolution such as name@npm:1.0.0`);
    case "npm":
      return lock.addressOfVersion(name, source, key);
    case "workspace":
      return `link:${lock.pathOf(rest)}`;
    case "patch":
      return addressOfLocator(source, key, lock, depth + 1);
    case "file":
    case "link":
    case "portal": {
      const base = parent === undefined ? ROOT_ADDRESS : addressOfLocator(parent, key, lock, depth + 1);
      if (base === undefined || !/^(?:link|file):/.test(base) || isTarballPath(base)) return undefined;
      return `${protocol === "file" ? "file" : "link"}:${lock.pathOf(source, base.slice("link:".length))}`;
    }
    default:
      lock.reportUnknown(key);
      return undefined;
  }
}
