// Reads the lock of Yarn 1. It has an entry for each descriptor (`name@spec`), and none for a member.
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import { Integrity } from "../../../../bundle/integrity.js";
import type { JsonObject } from "../../../../bundle/json.js";
import { specsIn } from "../../../../bundle/npm-dependencies.js";
import { isUrl, parsePathSpec, withoutFragment } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";
import { archivedCommit, isGit, LOCKED_FIELDS } from "./specs.js";

interface Descriptor {
  readonly slot: string;
  readonly spec: string;
}

interface Package {
  readonly key: string;
  readonly entry: JsonObject;
  readonly descriptors: Descriptor[];
}

export function readClassicLock(entries: JsonObject, lock: Conversion): void {
  const packages = packagesIn(entries, lock).map((each) => ({ ...each, address: addressOfPackage(each, lock) }));
  const byDescriptor = new Map<string, string>();
  const pathsBySlot = new Map<string, Set<string>>();
  for (const { key, entry, descriptors, address } of packages) {
    lock.addHash(address, entry.integrity ?? fragmentHash(entry, address, key, lock), key);
    for (const { slot, spec } of descriptors) {
      byDescriptor.set(descriptorKey(slot, spec, ".", lock), address);
      if (parsePathSpec(spec)) pathsBySlot.set(slot, (pathsBySlot.get(slot) ?? new Set<string>()).add(address));
    }
  }

  const { members } = lock.context;
  for (const { path, manifest } of members) {
    for (const [slot, spec] of LOCKED_FIELDS.flatMap((field) => [...specsIn(manifest.json[field])])) {
      const to = byDescriptor.get(descriptorKey(slot, spec, path, lock));
      if (to !== undefined) lock.addEdge({ from: `link:${path}`, slot, to, spec });
    }
  }

  const memberAddresses = new Map(members.map(({ name, path }) => [name, `link:${path}`]));
  for (const { key, entry, address: from } of packages) {
    for (const field of ["dependencies", "optionalDependencies"]) {
      for (const [slot, spec] of lock.specs(entry, field, key)) {
        const to = byDescriptor.get(descriptorKey(slot, spec, ".", lock)) ?? memberAddresses.get(slot);
        if (to !== undefined) lock.addEdge({ from, slot, to, spec });
        // For a folder's own path dependency Yarn writes a path into its cache, so any path may be meant.
        else if (parsePathSpec(spec)) pathsBySlot.get(slot)?.forEach((to) => lock.addEdge({ from, slot, to }));
        else if (field === "dependencies") lock.reportMissing(key, `${slot}@${spec}`);
      }
    }
  }
}

/** The parser gives all descriptors of an entry the same object. */
function packagesIn(entries: JsonObject, lock: Conversion): Package[] {
  const packages = new Map<JsonObject, Package>();
  for (const [key, entry] of lock.entries(entries, "the lock")) {
    const [slot, spec = ""] = splitAtVersion(key);
    const known = packages.get(entry) ?? { key, entry, descriptors: [] };
    known.descriptors.push({ slot, spec });
    packages.set(entry, known);
  }
  return [...packages.values()];
}

/** The lock's paths start at the root, and a manifest's at its folder. */
function descriptorKey(slot: string, spec: string, folder: string, lock: Conversion): string {
  return `${slot}@${addressOfPath(spec, folder, lock) ?? spec}`;
}

function addressOfPath(spec: string, folder: string, lock: Conversion): string | undefined {
  const local = parsePathSpec(spec);
  return local && `${local.protocol}:${lock.pathOf(local.path, folder)}`;
}

/** Under `resolutions`, the declared descriptor and its replacement share one entry, so all descriptors count. */
function addressOfPackage({ key, entry, descriptors }: Package, lock: Conversion): string {
  lock.text(entry.version, "version", key);
  const resolved = lock.optionalText(entry, "resolved", key) ?? "";
  if (isGit(resolved)) return lock.addressOfCommit(resolved, key);
  const specs = descriptors.map(({ spec }) => spec);
  const url = withoutFragment(resolved);
  if (isUrl(url) && specs.some((spec) => withoutFragment(spec) === url)) return url;
  const source = archivedCommit(url) ?? specs.map((spec) => addressOfPath(spec, ".", lock)).find(Boolean);
  if (source !== undefined) return source;
  const [name] = splitAtVersion(specs.find((spec) => spec.startsWith("npm:"))?.slice("npm:".length) ?? key);
  return lock.addressOfVersion(name, entry.version, key);
}

/** Before there was `integrity`, a tarball's SHA-1 followed its address. */
function fragmentHash({ resolved }: JsonObject, address: string, key: string, lock: Conversion): string | undefined {
  const shasum = typeof resolved === "string" ? resolved.split("#")[1] : undefined;
  if (!shasum || address.startsWith("commit:")) return undefined;
  const hash = Integrity.ofDist({ shasum });
  if (!hash) throw lock.invalid(`${quote(key)} has ${quote(shasum)}, which is not a SHA-1 hash`);
  return hash.toString();
}
