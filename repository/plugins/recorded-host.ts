// The parent of a set that is opened by no host, as from a terminal.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { FolderLoader } from "../loader/folder-loader.js";
import { hostLoader } from "../loader/host-loader.js";
import type { ModuleLoader } from "../loader/module-loader.js";
import { nameOf, versionOf } from "../project/lock/lock.js";
import { readLockText, shortHashOf } from "./lock-text.js";
import { lentNameOf, parseSetLock } from "./set-lock.js";

export interface HostChoice {
  /** The host's folder, from where it finds all that it lends. */
  readonly host?: string | undefined;
  /** What it lends beside what the lock says. With no `host`, these are found from the working folder. */
  readonly lend?: readonly string[] | undefined;
}

export interface RecordedHost {
  readonly parent: ModuleLoader;
  /** The loans that have the lock's name and version, and no code. */
  readonly standIns: readonly string[];
}

/** Lends what the lock says that the host lent, or first that of a `packed` set, so that no change puts a copy from a storage in its place. */
export async function recordedHost(
  { lock, packed, host, lend = [] }: HostChoice & { readonly lock: string; readonly packed?: string | undefined },
  home: string,
  signal: AbortSignal,
): Promise<RecordedHost> {
  const locks = [parseSetLock(readLockText(lock), lock)];
  if (packed !== undefined) locks.unshift(await (await import("./packing/unpack.js")).readPackedLock(packed, signal));
  const recorded = new Map<string, object>();
  for (const node of locks.flatMap(({ nodes }) => Object.values(nodes))) {
    const name = lentNameOf(node);
    if (name !== undefined && !recorded.has(name)) recorded.set(name, { name: nameOf(node), version: versionOf(node) });
  }
  const real = hostLoader(host ?? process.cwd(), [...lend, ...(host === undefined ? [] : recorded.keys())]).bundles;
  for (const { name } of real) recorded.delete(name);
  const standIns = Array.from(recorded, ([name, manifest]) => ({ name, folder: standInFor(manifest, home) }));
  return { parent: new FolderLoader([...real, ...standIns]), standIns: [...recorded.keys()] };
}

/** It stays at one path, so that the next command finds the set laid out. */
function standInFor(manifest: object, home: string): string {
  const text = JSON.stringify(manifest);
  const folder = join(home, "cache", "hosts", shortHashOf(text));
  try {
    mkdirSync(folder, { recursive: true });
    if (!existsSync(join(folder, "package.json"))) replaceFile(join(folder, "package.json"), text);
    return realpathSync(folder);
  } catch (error) {
    throw asFileFailure(error, `write to ${folder}`);
  }
}
