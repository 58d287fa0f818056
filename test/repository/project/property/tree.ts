// What Node finds in an installed workspace.
import { randomUUID } from "node:crypto";
import { lstatSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import type { Package, World } from "./worlds.js";

/** One real folder. */
export interface Installed extends Package {
  /** From the root. */
  readonly path: string;
  readonly isMember: boolean;
  /** What each declared name leads to, if to anything. */
  readonly found: Map<string, Installed>;
}

/** The members, in the world's order. Node caches what it resolves by path, so the workspace is moved meanwhile. */
export function resolveFromMembers(folder: string, world: World): Installed[] {
  const fresh = `${folder}-${randomUUID()}`;
  renameSync(folder, fresh);
  try {
    return walk(fresh, world);
  } finally {
    renameSync(fresh, folder);
  }
}

function walk(root: string, { members, bundles }: World): Installed[] {
  const reached = new Map<string, Installed>(
    members.map((member) => [member.path, { ...member, isMember: true, found: new Map() }]),
  );
  for (const { path: from, needs, found } of reached.values()) {
    for (const { slot } of needs) {
      const file = resolveIn(join(root, from), slot);
      if (file === undefined) continue;
      const path = relative(root, dirname(file)) || ".";
      const { name, version } = JSON.parse(readFileSync(file, "utf8"));
      const { needs = [] } = bundles.find((each) => each.name === name && each.version === version) ?? {};
      const target = reached.get(path) ?? { name, version, needs, path, isMember: false, found: new Map() };
      reached.set(path, target);
      found.set(slot, target);
    }
  }
  return [...reached.values()].slice(0, members.length);
}

function resolveIn(folder: string, slot: string): string | undefined {
  try {
    return createRequire(join(folder, "index.js")).resolve(`${slot}/package.json`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND") return undefined;
    throw error;
  }
}

/** A line for each file and link, which changes if it is written or made again. */
export function stampsBelow(folder: string): string[] {
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const stats = lstatSync(path);
    if (stats.isDirectory()) return stampsBelow(path);
    // Rookery's own records are hidden files, and it may renew them.
    return name.startsWith(".") ? [] : `${path} ${stats.ino} ${stats.mtimeMs}`;
  });
}
