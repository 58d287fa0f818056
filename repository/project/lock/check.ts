// Names and hashes in a lock become paths, so all are checked. Every install starts here: no zod.
import { posix, win32 } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../../bundle/identifier.js";
import { Integrity } from "../../../bundle/integrity.js";
import { DEEPEST_JSON, isJsonObject, type JsonObject, nestsDeeper } from "../../../bundle/json.js";
import { isCommit } from "../../../bundle/locator.js";
import { normalizeVersion } from "../../../bundle/versions/version.js";
import { httpUrl } from "../../../http/address.js";
import { type Lock, LOCK_VERSION, PLATFORM_PARTS } from "./lock.js";

export const RESTORE_HINT = "Restore it from version control, or delete it and run `rookery install` to lock afresh.";

const KEY = /^(?!.*\/\.)[\w.~!*'()@/+,=#[\]-]+$/;
const STORAGE = /^[a-z\d][\w-]{0,63}$/i;

type Test = (value: unknown) => boolean;

const text =
  (test: (value: string) => boolean = () => true): Test =>
  (value) =>
    typeof value === "string" && test(value);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const bySlot =
  (test: Test): Test =>
  (value) =>
    isJsonObject(value) && Object.entries(value).every(([slot, entry]) => isPackageName(slot) && test(entry));
const withParts =
  (test: Test): Test =>
  (value) =>
    isJsonObject(value) && PLATFORM_PARTS.every((part) => optional(test)(value[part]));

const isVersion = (version: string): boolean => normalizeVersion(version) === version;
const isRelative = (path: string): boolean => !posix.isAbsolute(path) && !win32.isAbsolute(path);
const isHash = (hash: string): boolean => !/\s/.test(hash) && Integrity.tryParse(hash) !== undefined;
const words = optional(listOf(text()));

const byPath =
  (test: Test): Test =>
  (value) =>
    isJsonObject(value) &&
    Object.entries(value).every(([path, entry]) => isRelative(path) && path !== "." && test(entry));
const isPatch: Test = (value) => isJsonObject(value) && text(isRelative)(value.path) && text(isHash)(value.hash);

function isIdentifier(id: string): boolean {
  const [name, version = ""] = splitAtVersion(id);
  return isPackageName(name) && isVersion(version);
}

type Fields = Readonly<Record<string, readonly [Test, expected: string]>>;

const LOCK_FIELDS: Fields = {
  lockVersion: [(value) => value === 1 || value === LOCK_VERSION, `1 or ${LOCK_VERSION}`],
  node: [text(isVersion), "a version"],
  platforms: [optional(listOf(withParts(text()))), "a list of platforms"],
  overrides: [optional(listOf(isJsonObject)), "a list of objects"],
  specs: [bySlot(text()), "an object from names to specs"],
  members: [optional(byPath(bySlot(text()))), "an object from relative paths to specs"],
  settings: [optional(isJsonObject), "an object"],
  importedFrom: [optional(text()), "the name of a manager"],
  ownScripts: [optional((value) => value === false), "false"],
  root: [text(), "a key"],
  nodes: [isJsonObject, "an object"],
};

const NODE_FIELDS: Fields = {
  id: [text(isIdentifier), "a name with a version"],
  dependencies: [bySlot(text()), "an object from names to keys"],
  patch: [optional(isPatch), "a relative path with a hash"],
  when: [optional(bySlot(listOf(withParts(words)))), "an object from names to conditions"],
  ...Object.fromEntries(
    [...PLATFORM_PARTS, "public", "optional", "ifPresent", "unmet", "accepted", "tags"].map((field) => [
      field,
      [words, "a list of names"],
    ]),
  ),
};

const LINK_FIELDS: Fields = { path: [text(isRelative), "a relative path"] };

const HASH_FIELD = [text(isHash), "a hash such as sha512-…"] as const;

const URL_FIELDS: Fields = {
  url: [text((url) => httpUrl(url) !== undefined), "an HTTP address"],
  integrity: HASH_FIELD,
};

const GIT_FIELDS: Fields = {
  git: [text(), "the address of a repository"],
  commit: [text(isCommit), "a commit in full"],
  directory: [optional(text(isRelative)), "a relative path"],
};

const STORED_FIELDS: Fields = {
  tarball: [optional(text(isRelative)), "a relative path"],
  storage: [text((name) => STORAGE.test(name)), "the name of a storage"],
  integrity: HASH_FIELD,
  path: [optional(text(isRelative)), "a relative path"],
};

/** Checks each field. Whether the nodes fit together is a matter of drift, since a merge can leave them so. */
export function checkLock(json: unknown, path: string): Lock {
  const invalid = (reason: string): Error =>
    new RookeryError("INVALID_LOCK", `${path}: ${reason}`, { hint: RESTORE_HINT });
  const checkFields = (object: JsonObject, fields: Fields, of = ""): void => {
    for (const [field, [test, expected]] of Object.entries(fields)) {
      if (!test(object[field])) throw invalid(`"${field}"${of} must be ${expected}`);
    }
  };

  if (!isJsonObject(json)) throw invalid("a lock must be a JSON object");
  if (typeof json.lockVersion === "number" && json.lockVersion > LOCK_VERSION) {
    const message = `${path} has lock format ${json.lockVersion}, and this Rookery reads up to format ${LOCK_VERSION}`;
    throw new RookeryError("NEWER_FORMAT", message, { hint: "Upgrade Rookery." });
  }
  if (nestsDeeper(json, DEEPEST_JSON)) throw invalid(`the lock is nested more than ${DEEPEST_JSON} deep`);
  checkFields(json, LOCK_FIELDS);
  const lock = json as unknown as Lock;
  if (!Object.hasOwn(lock.nodes, lock.root)) throw invalid(`the root ${quote(lock.root)} is not among the nodes`);
  for (const [key, node] of Object.entries<unknown>(lock.nodes)) {
    const isMember =
      isJsonObject(node) && node.storage === "link" && text((folder) => key === `link:${folder}`)(node.path);
    if (!isMember && !(KEY.test(key) && isPackageName(splitAtVersion(key)[0])))
      throw invalid(`${quote(key)} is not a key`);
    if (!isJsonObject(node)) throw invalid(`the node ${key} must be an object`);
    checkFields(node, NODE_FIELDS, ` of ${key}`);
    if (key === lock.root) continue;
    checkFields(node, locatorFieldsOf(node), ` of ${key}`);
  }
  return lock;
}

function locatorFieldsOf({ git, url, storage }: JsonObject): Fields {
  if (git !== undefined) return GIT_FIELDS;
  if (url !== undefined) return URL_FIELDS;
  return storage === "link" ? LINK_FIELDS : STORED_FIELDS;
}
