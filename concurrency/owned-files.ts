// A killed process cannot clean up after itself. So the name of each temporary file says which process on which host
// owns it, and other processes can tell when the file is abandoned.
import { createHash, randomUUID } from "node:crypto";
import { lstatSync, readdirSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { basename, join } from "node:path";
import { codeOf } from "../bundle/errors.js";

/** The process id, the host, and in a UUID of version 8 the namespace of that id. Released versions read the first two. */
const OWNED_NAME = /^\.(\d+)@([0-9a-f]{8})\.(?:([0-9a-f]{8})-[0-9a-f]{4}-8)?/;
/** A file of another host counts as abandoned once it is this old. It takes up space until then, but blocks nobody. */
const MAX_REMOTE_AGE_MS = 7 * 24 * 60 * 60 * 1000;

let host: string | undefined;
let namespace: string | undefined;

function thisHost(): string {
  return (host ??= createHash("sha256").update(hostname()).digest("hex").slice(0, 8));
}

/** Containers may share a host name, and yet not see each other's processes. Empty where the system does not tell. */
function thisNamespace(): string {
  try {
    return (namespace ??= statSync("/proc/self/ns/pid").ino.toString(16).padStart(8, "0").slice(-8));
  } catch {
    return (namespace = "");
  }
}

/** A new file name that this process owns. */
export function ownedName(): string {
  const random = randomUUID();
  const uuid = thisNamespace() ? `${thisNamespace()}${random.slice(8, 14)}8${random.slice(15)}` : random;
  return `.${process.pid}@${thisHost()}.${uuid}`;
}

export function processIdOf(path: string): number {
  return Number(OWNED_NAME.exec(basename(path))?.[1]);
}

export function isOwnedName(name: string): boolean {
  return OWNED_NAME.test(name);
}

export function ownedPathsIn(folder: string): string[] {
  return entriesOf(folder).flatMap((name) => (isOwnedName(name) ? join(folder, name) : []));
}

/** The owned entries of a folder, by whether their owner may still need them. */
export function ownedIn(folder: string): { live: string[]; abandoned: string[] } {
  const paths = ownedPathsIn(folder);
  const abandoned = paths.filter(isAbandoned);
  return { live: paths.filter((path) => !abandoned.includes(path)), abandoned };
}

/** `remote` is another machine or container, whose processes cannot be seen. `running` may be a reused process id. */
export function ownerOf(path: string): "running" | "dead" | "remote" {
  const [, pid, ownersHost, ownersNamespace = thisNamespace()] = OWNED_NAME.exec(basename(path)) ?? [];
  if (ownersHost !== thisHost() || ownersNamespace !== thisNamespace()) return "remote";
  try {
    process.kill(Number(pid), 0);
    return "running";
  } catch (error) {
    return codeOf(error) === "EPERM" ? "running" : "dead";
  }
}

/** The names in a folder. None if there is no such folder. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}

function isAbandoned(path: string): boolean {
  const owner = ownerOf(path);
  if (owner !== "remote") return owner === "dead";
  return Date.now() - (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= MAX_REMOTE_AGE_MS;
}
