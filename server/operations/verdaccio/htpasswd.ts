import { existsSync, statSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { collect } from "../../../bundle/archive/walk.js";
import { decodeText } from "../../../bundle/json.js";
import type { Omission } from "./report.js";
import { readSourceFile } from "./storage-folder.js";

const LARGEST_BYTES = 16 * 1024 * 1024;
const XDG_STORAGE = sep + join(".local", "share", "verdaccio", "storage");

export interface Htpasswd {
  /** By user. Of two lines for one user the last counts, as it does to Verdaccio. */
  readonly hashes: ReadonlyMap<string, string>;
  readonly malformed: readonly Omission[];
}

/** Looks where Verdaccio's own configurations keep the file, given the storage folder's absolute path. */
export function findHtpasswd(storage: string): string | undefined {
  const parent = dirname(storage);
  const folders = [storage, parent];
  // Older Docker images have /verdaccio/conf beside /verdaccio/storage.
  if (basename(storage) === "storage") folders.push(join(parent, "conf"));
  if (storage.endsWith(XDG_STORAGE)) folders.push(join(storage.slice(0, -XDG_STORAGE.length), ".config", "verdaccio"));
  const candidates = folders.flatMap((folder) => [join(folder, "htpasswd"), join(folder, ".htpasswd")]);
  return candidates.find((path) => existsSync(path) && statSync(path).isFile());
}

/** A line is `user:hash`, and may go on with `:comment`. */
export async function readHtpasswd(path: string): Promise<Htpasswd> {
  const lines = decodeText(await collect(readSourceFile(path, LARGEST_BYTES))).split(/\r\n|\r|\n/);
  const hashes = new Map<string, string>();
  const malformed: Omission[] = [];
  for (const [index, line] of lines.entries()) {
    const [user = "", hash] = line.split(":", 2).map((part) => part.trim());
    if (line.trim() === "" || user.startsWith("#")) continue;
    // The line is not quoted, since it may hold a password.
    if (!user || hash === undefined) malformed.push({ subject: `${path}:${index + 1}`, reason: "It is not USER:HASH" });
    else hashes.set(user, hash);
  }
  return { hashes, malformed };
}
