import { isAbsolute, posix, relative } from "node:path";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { Integrity } from "../../../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { normalizeVersion } from "../../../../bundle/versions/version.js";
import type { ManagerName } from "../../../../configuration/foreign/package-manager.js";
import type { LockedEdge } from "../../../../resolver/model/locked-edges.js";
import { parseLockJson, withLockHint } from "../file.js";
import type { ForeignLock, ForeignLockContext } from "./foreign-lock.js";

interface LockFile {
  readonly path: string;
  readonly manager: ManagerName;
  readonly isConflicted: boolean;
}

/**
 * Another manager's lock while it is converted: checks its values, and collects its edges and hashes. In each method,
 * `key` names the lock's entry that an error is to blame.
 */
export class Conversion {
  readonly #edges = new Map<string, LockedEdge>();
  readonly #hashes = new Map<string, Integrity>();
  readonly #warnings = new Set<string>();

  constructor(
    readonly context: ForeignLockContext,
    private readonly file: LockFile,
  ) {}

  get path(): string {
    return this.file.path;
  }

  /** The hint of every error about a damaged file. */
  get hint(): string {
    return `Restore it, or mend it with \`${this.file.manager} install\`, or delete it to take the newest versions.`;
  }

  invalid(reason: string): RookeryError {
    return new RookeryError("INVALID_LOCK", `${this.path}: ${reason}`, { hint: this.hint });
  }

  /** The major number of the format's version. */
  format(written: unknown, field: string, newest: number): number {
    const text = typeof written === "string" || typeof written === "number" ? String(written) : "";
    if (!/^\d{1,9}(?:\.\d{1,9})*$/.test(text)) throw this.invalid(`${quote(field)} must be a number`);
    const major = Number.parseInt(text, 10);
    if (major <= newest) return major;
    throw new RookeryError("NEWER_FORMAT", `${this.path} has format ${text}, and Rookery reads up to ${newest}`, {
      hint: "Upgrade Rookery, or delete the file to take the newest versions.",
    });
  }

  json(text: string): JsonObject {
    const json = withLockHint(this.hint, () => parseLockJson(text, this.path));
    return this.object(json, "the lock");
  }

  object(value: unknown, what: string): JsonObject {
    if (!isJsonObject(value)) throw this.invalid(`${what} must be an object`);
    return value;
  }

  /** The objects in a table, which may be absent. */
  entries(table: unknown, what: string): [string, JsonObject][] {
    if (table === undefined) return [];
    return Object.entries(this.object(table, what)).map(([key, entry]) => [key, this.object(entry, quote(key))]);
  }

  /** The texts in a field such as `dependencies`, which may be absent. */
  specs(entry: JsonObject, field: string, key: string): [slot: string, spec: string][] {
    if (entry[field] === undefined) return [];
    const specs = Object.entries(this.object(entry[field], `"${field}" of ${quote(key)}`));
    return specs.map(([slot, spec]) => [slot, this.text(spec, slot, key)]);
  }

  text(value: unknown, field: string, key: string): string {
    if (typeof value !== "string") throw this.invalid(`${quote(field)} of ${quote(key)} must be a string`);
    return value;
  }

  optionalText(entry: JsonObject, field: string, key: string): string | undefined {
    return entry[field] === undefined ? undefined : this.text(entry[field], field, key);
  }

  /** The address of a storage's version, as `LockedEdge` defines it. */
  addressOfVersion(name: string, written: unknown, key: string): string {
    const text = this.text(written, "version", key);
    const version = normalizeVersion(text);
    if (version === undefined) throw this.invalid(`${quote(key)} has ${quote(text)}, which is not a version`);
    return `${name}@${version}`;
  }

  /** The address of the commit that a git URL ends in. */
  addressOfCommit(url: string, key: string): string {
    const commit = /(?:#|[#&]commit[=:])([\da-f]{7,64})(?:$|&|::)/i.exec(url)?.[1];
    if (commit === undefined) throw this.invalid(`${quote(key)} is from git, but names no commit`);
    return `commit:${commit.toLowerCase()}`;
  }

  /** Turns a path that starts at `folder` into one that starts at the root. */
  pathOf(written: string, folder = "."): string {
    const [from, path] = isAbsolute(written) ? [".", relative(this.context.root, written)] : [folder, written];
    return posix.join(from, path.replaceAll("\\", "/")).replace(/\/$/, "");
  }

  addEdge(edge: LockedEdge): void {
    const { from, slot, to, spec } = edge;
    this.#edges.set(JSON.stringify([from, slot, to, spec]), spec === undefined ? { from, slot, to } : edge);
  }

  /** Takes the hash of a tarball, if the entry has one. */
  addHash(address: string, written: unknown, key: string): void {
    if (written === undefined || written === "") return;
    const text = this.text(written, "integrity", key);
    const hash = Integrity.tryParse(text);
    if (!hash) throw this.invalid(`${quote(key)} has ${quote(text)}, which is not a hash such as sha512-…`);
    // What a commit or a folder packs to depends on who packs it.
    if (/^(?:commit|link):/.test(address)) return;
    const known = this.#hashes.get(address);
    if (known?.algorithm === hash.algorithm && !known.equals(hash)) {
      throw this.invalid(`${quote(key)} gives ${address} a second hash, which differs from the first`);
    }
    if (!known || known.hex.length < hash.hex.length) this.#hashes.set(address, hash);
  }

  /** Gives `other`, a second address of the same tarball, the hash of `address`. */
  shareHash(address: string, other: string): void {
    this.addHash(other, this.#hashes.get(address)?.toString(), address);
  }

  /** Throws for a missing entry, unless the file has a merge conflict: one side alone may then lack entries. */
  reportMissing(key: string, wanted: string): void {
    if (!this.file.isConflicted) throw this.invalid(`${quote(key)} needs ${quote(wanted)}, which has no entry`);
  }

  /** Warns of an entry from a kind of source that Rookery does not support. */
  reportUnknown(key: string): void {
    this.warn(`${quote(key)} is not from a registry, a path, a URL or git, so it was not imported`);
  }

  warn(message: string): void {
    this.#warnings.add(`${this.path}: ${message}`);
  }

  result(): ForeignLock {
    const { path, manager } = this.file;
    const hashes = new Map([...this.#hashes].map(([address, hash]) => [address, hash.toString()]));
    return { path, manager, edges: [...this.#edges.values()], hashes, warnings: [...this.#warnings] };
  }
}
