// Names and hashes in a lock become paths on disk, so all are checked. Every install runs this, and zod loads slowly.
import { posix, win32 } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { Field } from "../../../bundle/field.js";
import { isPackageName, splitAtVersion } from "../../../bundle/identifier.js";
import { Integrity } from "../../../bundle/integrity.js";
import { isJsonObject, MAX_JSON_DEPTH, nestsDeeper } from "../../../bundle/json.js";
import { isCommit } from "../../../bundle/locator.js";
import { isVersion } from "../../../bundle/versions/version.js";
import { httpUrl } from "../../../http/address.js";
import { type Lock, LOCK_VERSION, PLATFORM_PARTS } from "./lock.js";

const KEY = /^(?!.*\/\.)[\w.~!*'()@/+,=#[\]-]+$/;
const STORAGE = /^[a-z\d][\w-]{0,63}$/i;
const NAME_LISTS = [...PLATFORM_PARTS, "public", "optional", "ifPresent", "otherKinds", "unmet", "accepted", "tags"];

/** Checks each field. An edge to a missing node is only drift: a merge can leave one, and an install mends it. */
export function checkLock(json: unknown, path: string): Lock {
  const invalid = (reason: string): Error => new RookeryError("INVALID_LOCK", `${path}: ${reason}`);
  if (!isJsonObject(json)) throw invalid("a lock must be a JSON object");
  if (typeof json.lockVersion === "number" && json.lockVersion > LOCK_VERSION) {
    const message = `${path} has lock format ${json.lockVersion}, and this Rookery reads up to format ${LOCK_VERSION}`;
    throw new RookeryError("NEWER_FORMAT", message, { hint: "Upgrade Rookery." });
  }
  if (nestsDeeper(json, MAX_JSON_DEPTH)) throw invalid(`the lock is nested more than ${MAX_JSON_DEPTH} deep`);

  const lock = new Field(json, "", { path, code: "INVALID_LOCK" });
  checkHeader(lock);
  const root = lock.require("root").text();
  const nodes = lock.require("nodes");
  if (!nodes.get(root)) throw invalid(`the root ${quote(root)} is not among the nodes`);
  for (const [key, node] of nodes.entries()) {
    if (!isKeyOf(node.value, key)) throw invalid(`${quote(key)} is not a key`);
    checkNode(node);
    if (key !== root) checkLocator(node);
  }
  return json as unknown as Lock;
}

function checkHeader(lock: Field): void {
  const format = lock.require("lockVersion");
  if (format.value !== 1 && format.value !== LOCK_VERSION) throw format.mustBe(`1 or ${LOCK_VERSION}`);
  checkText(lock.require("node"), isVersion, "a version");
  for (const platform of itemsOf(lock.get("platforms"))) for (const part of PLATFORM_PARTS) platform.get(part)?.text();
  for (const rules of itemsOf(lock.get("overrides"))) rules.object();
  checkTextsBySlot(lock.require("specs"));
  for (const [path, specs] of lock.get("members")?.entries() ?? []) {
    if (!isRelative(path) || path === ".") throw lock.require("members").mustBe("keyed by relative paths");
    checkTextsBySlot(specs);
  }
  lock.get("settings")?.object();
  lock.get("importedFrom")?.text();
  if (lock.get("ownScripts")?.flag()) throw lock.require("ownScripts").mustBe("false");
}

function checkNode(node: Field): void {
  checkText(node.require("id"), isIdentifier, "a name with a version");
  checkTextsBySlot(node.require("dependencies"));
  checkLists(node, NAME_LISTS);
  node.get("deprecated")?.text();
  const [when, patch] = [node.get("when"), node.get("patch")];
  for (const slot of when ? slotsOf(when) : []) {
    for (const condition of itemsOf(when?.get(slot))) checkLists(condition, PLATFORM_PARTS);
  }
  checkPath(patch?.require("path"));
  checkHash(patch?.require("hash"));
}

function checkLocator(node: Field): void {
  if (node.get("git")?.text() !== undefined) {
    checkText(node.require("commit"), isCommit, "a commit in full");
    checkPath(node.get("directory"));
  } else if (node.get("url")) {
    checkText(node.require("url"), (url) => httpUrl(url) !== undefined, "an HTTP address");
    checkHash(node.require("integrity"));
  } else if (node.get("storage")?.value === "link") {
    checkPath(node.require("path"));
  } else {
    checkText(node.require("storage"), (name) => STORAGE.test(name), "the name of a storage");
    checkHash(node.require("integrity"));
    checkPath(node.get("tarball"));
    checkPath(node.get("path"));
  }
}

function checkText(field: Field | undefined, isValid: (text: string) => boolean, expected: string): void {
  if (field && !isValid(field.text())) throw field.mustBe(expected);
}

function checkPath(field: Field | undefined): void {
  checkText(field, isRelative, "a relative path");
}

function checkHash(field: Field | undefined): void {
  checkText(field, (hash) => !/\s/.test(hash) && Integrity.tryParse(hash) !== undefined, "a hash such as sha512-…");
}

function checkLists(parent: Field, keys: readonly string[]): void {
  for (const key of Object.keys(parent.object())) {
    if (keys.includes(key)) for (const item of itemsOf(parent.get(key))) item.text();
  }
}

/** Unlike `Field.list`, this refuses a lone value. */
function itemsOf(field: Field | undefined): Field[] {
  if (field && !Array.isArray(field.value)) throw field.mustBe("a list");
  return field?.list() ?? [];
}

/** This runs for every edge of the lock, so it makes no `Field` for a value. */
function checkTextsBySlot(field: Field): void {
  const texts = field.object();
  if (slotsOf(field).some((slot) => typeof texts[slot] !== "string")) throw field.mustBe("an object of strings");
}

function slotsOf(field: Field): string[] {
  const slots = Object.keys(field.object());
  if (!slots.every(isPackageName)) throw field.mustBe("keyed by names of bundles");
  return slots;
}

/** A member's key is `link:` and its path. Any other key starts with a name, and is safe as a folder's name. */
function isKeyOf(node: unknown, key: string): boolean {
  const { storage, path } = isJsonObject(node) ? node : {};
  const isMember = storage === "link" && typeof path === "string" && key === `link:${path}`;
  return isMember || (KEY.test(key) && isPackageName(splitAtVersion(key)[0]));
}

function isIdentifier(id: string): boolean {
  const [name, version = ""] = splitAtVersion(id);
  return isPackageName(name) && isVersion(version);
}

function isRelative(path: string): boolean {
  return !posix.isAbsolute(path) && !win32.isAbsolute(path);
}
