// Reads pnpm-lock.yaml. Format 9 has a package's source in `packages` and its edges in `snapshots`. Format 6 has both
// in `packages`.
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { parseYaml } from "../../../../bundle/yaml.js";
import { isStored } from "../../../../resolver/model/locked-edges.js";
import { isUrl, parsePathSpec, withoutFragment } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";
import { archivedCommit, LOCKED_FIELDS, throughCatalog } from "./specs.js";

const OLDEST_FORMAT = 6;
const NEWEST_FORMAT = 9;

/** One dependency of an importer. */
interface Direct {
  readonly importer: string;
  readonly slot: string;
  readonly spec: string;
  readonly reference: string;
}

export function readPnpmLock(text: string, lock: Conversion): void {
  const documents = parseYaml(text, { path: lock.path, code: "INVALID_LOCK", hint: lock.hint })
    .filter((document) => document !== null && document !== undefined)
    .map((document) => lock.object(document, "the lock"))
    .map((document) => ({ document, format: formatOf(document, lock) }))
    .filter(({ document }) => !isForPnpmItself(document));
  if (documents.length === 0) throw lock.invalid(`the project's "importers" are missing`);
  for (const { document, format } of documents) readDocument(document, format, lock);
}

function formatOf({ lockfileVersion }: JsonObject, lock: Conversion): number {
  const format = lock.format(lockfileVersion, "lockfileVersion", NEWEST_FORMAT);
  if (format >= OLDEST_FORMAT) return format;
  const message = `${lock.path} has format ${String(lockfileVersion)}, and Rookery reads 6 and 9`;
  throw new RookeryError("INVALID_LOCK", message, {
    hint: "Upgrade it with `npx pnpm@8 install --lockfile-only`.",
  });
}

/** Whether a document locks only pnpm's own version and plugins. */
function isForPnpmItself({ importers }: JsonObject): boolean {
  const root = isJsonObject(importers) ? importers["."] : undefined;
  if (!isJsonObject(importers) || !isJsonObject(root) || Object.keys(importers).length > 1) return false;
  const has = (field: string): boolean => Object.hasOwn(root, field);
  return ["configDependencies", "packageManagerDependencies"].some(has) && !LOCKED_FIELDS.some(has);
}

function readDocument(document: JsonObject, format: number, lock: Conversion): void {
  const isSplit = format > OLDEST_FORMAT;
  const direct = directDependencies(document, isSplit, lock);
  const overrides = isJsonObject(document.overrides) ? Object.values(document.overrides) : [];
  const asked = new Set([...direct.map(({ spec }) => spec), ...overrides]);
  const packages = new Map(lock.entries(document.packages, '"packages"'));
  const snapshots = isSplit ? lock.entries(document.snapshots, '"snapshots"') : [...packages];

  const addresses = new Map<string, string | undefined>();
  for (const [key] of snapshots) {
    const entry = packages.get(key) ?? packages.get(withoutSuffixes(key));
    if (entry) addresses.set(key, addressOfPackage(key, entry, asked, lock));
    else lock.reportMissing(key, withoutSuffixes(key));
  }
  /** A reference is a whole key, or what follows the name in one. */
  const follow = (key: string, slot: string, reference: string, folder?: string): string | undefined => {
    if (reference.startsWith("link:")) return `link:${lock.pathOf(reference.slice("link:".length), folder)}`;
    const target = [`${isSplit ? "" : "/"}${slot}@${reference}`, reference].find((each) => addresses.has(each));
    if (target !== undefined) return addresses.get(target);
    lock.reportMissing(key, `${slot}@${reference}`);
    return undefined;
  };

  // pnpm locks the URL of a registry's own tarball as that registry's version.
  const urls = new Map<string, string>();
  for (const { importer, slot, spec, reference } of direct) {
    const to = follow(importer, slot, reference, importer);
    if (to === undefined) continue;
    const url = isUrl(spec) && isStored(to) ? withoutFragment(spec) : undefined;
    if (url !== undefined) {
      urls.set(to, url);
      lock.shareHash(to, url);
    }
    lock.addEdge({ from: `link:${importer}`, slot, to: url ?? to, spec });
  }
  for (const [key, snapshot] of snapshots) {
    const from = addresses.get(key);
    for (const [slot, reference] of LOCKED_FIELDS.flatMap((field) => lock.specs(snapshot, field, key))) {
      const to = follow(key, slot, reference);
      if (from === undefined || to === undefined) continue;
      for (const each of new Set([from, urls.get(from) ?? from])) lock.addEdge({ from: each, slot, to });
    }
  }
}

function directDependencies(document: JsonObject, isSplit: boolean, lock: Conversion): Direct[] {
  // In format 6, a project that is no workspace has its fields at the top.
  const importers = lock.object(document.importers ?? (isSplit ? undefined : { ".": document }), '"importers"');
  return lock.entries(importers, '"importers"').flatMap(([path, fields]) => {
    const entries = LOCKED_FIELDS.flatMap((field) => lock.entries(fields[field], `"${field}" of ${quote(path)}`));
    return entries.map(([slot, entry]) => ({
      importer: lock.pathOf(path),
      slot,
      spec: throughCatalog(slot, lock.text(entry.specifier, "specifier", `${path} > ${slot}`), document),
      reference: lock.text(entry.version, "version", `${path} > ${slot}`),
    }));
  });
}

/** A package's address. It also adds the package's hash to the lock. */
function addressOfPackage(
  key: string,
  entry: JsonObject,
  asked: ReadonlySet<unknown>,
  lock: Conversion,
): string | undefined {
  const resolution = lock.object(entry.resolution, `"resolution" of ${quote(key)}`);
  const [directory, commit, tarball = ""] = ["directory", "commit", "tarball"].map((field) =>
    lock.optionalText(resolution, field, key),
  );
  if (directory !== undefined) return `file:${lock.pathOf(directory)}`;
  if (commit !== undefined) return lock.addressOfCommit(`#${commit}`, key);

  const [name, version = ""] = identityOf(withoutSuffixes(key), entry);
  const path = tarball.startsWith("file:") ? parsePathSpec(tarball)?.path : undefined;
  const url = withoutFragment(tarball);
  let address: string;
  if (path !== undefined) address = `file:${lock.pathOf(path)}`;
  else if (isUrl(url) && !/^\d[^/]*$/.test(version)) address = asked.has(tarball) ? url : (archivedCommit(url) ?? url);
  else if (!/^[a-z][\w-]*:/.test(version)) address = lock.addressOfVersion(name, version, key);
  else {
    lock.reportUnknown(key);
    return undefined;
  }
  lock.addHash(address, resolution.integrity, key);
  return address;
}

function identityOf(key: string, { name, version }: JsonObject): [name: string, version: string | undefined] {
  // In format 6, the key of a package from a second registry starts with its host.
  if (typeof name === "string" && typeof version === "string") {
    if (key.endsWith(`/${name}@${version}`) || key.endsWith(`/${name}/${version}`)) return [name, version];
  }
  return splitAtVersion(key.replace(/^\//, ""));
}

/** Drops the peers and the patch, as in `a@1.0.0(patch_hash=…)(b@2.0.0(c@3.0.0))`. */
function withoutSuffixes(key: string): string {
  let [end, depth] = [key.length, 0];
  for (let index = key.length - 1; index > 0 && (depth > 0 || key[index] === ")"); index--) {
    if (key[index] === ")") depth++;
    else if (key[index] === "(" && --depth === 0) end = index;
  }
  return key.slice(0, end);
}
