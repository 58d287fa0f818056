// One bundle, member or bundled package as a component of CycloneDX.
import { Integrity } from "../../../bundle/integrity.js";
import type { JsonObject } from "../../../bundle/json.js";
import type { Patch } from "../../../bundle/locator.js";
import type { LockedNode } from "../lock/lock.js";
import type { Member } from "../workspace/member.js";
import type { InventoryItem } from "./inventory.js";
import { licenseTermsOf } from "../../../bundle/inspect/license-terms.js";
import type { SbomComponent } from "./report.js";
import { shownSourceOf } from "./sources.js";

export function componentOf(item: InventoryItem, ref: string): SbomComponent {
  const { id, member, locked } = item.nodes[0];
  if (member) return { ...memberComponent(member, ref), scope: scopeOf(item) };
  const source = shownSourceOf(locked);
  const address = source !== undefined && locked.path === undefined ? asUri(source) : undefined;
  const [qualifier, type] = locked.git === undefined ? ["download_url", "distribution"] : ["vcs_url", "vcs"];
  // In a purl, a commit follows an at sign.
  const qualified = address && `?${qualifier}=${encodePart(locked.git === undefined ? address : atCommit(address))}`;
  const published = { ...identityOf(id.packageName, id.version ?? "", qualified), ...hashesOf(locked) };
  return {
    "bom-ref": ref,
    ...published,
    scope: scopeOf(item),
    ...licensesOf(item.own?.json),
    ...(address && { externalReferences: [{ type, url: address }] }),
    ...(locked.patch && { pedigree: pedigreeOf(published, locked.patch) }),
    ...propertiesOf({
      "cdx:npm:package:development": item.isDev,
      "rookery:source": locked.path !== undefined && source,
      "rookery:unread": item.own === undefined,
    }),
  };
}

export function memberComponent({ name, path, manifest }: Member, ref: string): SbomComponent {
  // A project with no name is no npm package, so it has no purl.
  const identity =
    name === undefined
      ? { type: "library", name: path === "." ? manifest.name : path }
      : identityOf(name, manifest.version);
  return {
    "bom-ref": ref,
    ...identity,
    ...licensesOf(manifest.json),
    ...propertiesOf({ "cdx:npm:package:private": manifest.json.private === true, "rookery:member": path }),
  };
}

export function bundledComponent(
  { name, version, json }: InventoryItem["bundled"][number],
  holder: InventoryItem,
  ref: string,
): SbomComponent {
  return {
    "bom-ref": ref,
    ...identityOf(name, version),
    scope: scopeOf(holder),
    ...licensesOf(json),
    ...propertiesOf({ "cdx:npm:package:bundled": true, "cdx:npm:package:development": holder.isDev }),
  };
}

function identityOf(name: string, version: string, qualifiers = ""): { name: string } & JsonObject {
  const purl = `pkg:npm/${name.split("/").map(encodePart).join("/")}@${encodePart(version)}${qualifiers}`;
  return { type: "library", name, version, purl };
}

/** To CycloneDX, `excluded` is what only development and tests use. */
function scopeOf({ isDev, isOptional }: InventoryItem): string {
  if (isDev) return "excluded";
  return isOptional ? "optional" : "required";
}

function hashesOf({ integrity = "" }: LockedNode): JsonObject {
  const hash = Integrity.tryParse(integrity);
  return hash ? { hashes: [{ alg: hash.algorithm.replace("sha", "SHA-"), content: hash.hex }] } : {};
}

function licensesOf(json: JsonObject = {}): JsonObject {
  const { license, kind, isIdentifier } = licenseTermsOf(json);
  const acknowledgement = "declared";
  if (kind === "missing") return {};
  if (kind === "spdx" && !isIdentifier) return { licenses: [{ expression: license, acknowledgement }] };
  return { licenses: [{ license: { [isIdentifier ? "id" : "name"]: license, acknowledgement } }] };
}

function pedigreeOf(published: JsonObject, { path, hash }: Patch): JsonObject {
  const url = path.split("/").map(encodePart).join("/");
  return {
    ancestors: [published],
    patches: [{ type: "unofficial", diff: { url } }],
    notes: `Patched by ${path} (${hash})`,
  };
}

/** Those that are false are left out. */
function propertiesOf(values: Readonly<Record<string, string | boolean | undefined>>): JsonObject {
  const properties = Object.entries(values).flatMap(([name, value]) => (value ? { name, value: String(value) } : []));
  return properties.length > 0 ? { properties } : {};
}

/** git also takes `user@host:path`, which is no URI. */
function asUri(source: string): string {
  const url = source.replace(/^git\+(?![a-z]+:\/\/)(?:[^@/]*@)?([^:/]+):\/?/i, "git+ssh://$1/");
  return url.replace(/[^\w.~:/#@!$&'()*+,;=%[\]-]|%(?![\da-f]{2})/giu, encodePart);
}

function atCommit(address: string): string {
  return address.replace(
    /#(\w+)(?:::path:(.*))?$/,
    (_, commit: string, path?: string) => `@${commit}${path ? `#${path}` : ""}`,
  );
}

/** A purl leaves colons as they are, and escapes all other punctuation but `.-_~`. */
function encodePart(text: string): string {
  const escaped = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  return text.replace(/[^\w.~:-]/gu, (character) => Array.from(Buffer.from(character), escaped).join(""));
}
