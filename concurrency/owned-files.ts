// A killed process cannot clean up after itself. So what it makes for its own use carries its name, and others can tell.
import { createHash, randomUUID } from "node:crypto";
import { lstatSync, readdirSync } from "node:fs";
import { hostname } from "node:os";
import { basename, join } from "node:path";
import { codeOf } from "../bundle/errors.js";

const OWNED = /^\.(\d+)@([0-9a-f]{8})\./;
/** Whether a process lives cannot be asked of another machine or container that shares the folder. */
const ELSEWHERE_LIVES_MS = 7 * 24 * 60 * 60 * 1000;

let host: string | undefined;

function thisHost(): string {
  return (host ??= createHash("sha256").update(hostname()).digest("hex").slice(0, 8));
}

/** A fresh file name that tells which process made it. */
export function ownedName(): string {
  return `.${process.pid}@${thisHost()}.${randomUUID()}`;
}

export function isOwnedName(name: string): boolean {
  return OWNED.test(name);
}

/** The owned entries of a folder, by whether their process still runs. */
export function ownedIn(folder: string): { live: string[]; abandoned: string[] } {
  const paths = entriesOf(folder).flatMap((name) => (isOwnedName(name) ? join(folder, name) : []));
  const live = paths.filter(hasLiveOwner);
  return { live, abandoned: paths.filter((path) => !live.includes(path)) };
}

/** None if there is no such folder. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}

function hasLiveOwner(path: string): boolean {
  const [, pid, ownersHost] = OWNED.exec(basename(path)) ?? [];
  if (ownersHost !== thisHost()) {
    return Date.now() - (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < ELSEWHERE_LIVES_MS;
  }
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
