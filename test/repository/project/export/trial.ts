// Exports a generated workspace, and judges the tree by what Node finds in it.
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect } from "vitest";
import { RookeryError } from "../../../../repository/index.js";
import type { Lock } from "../../../../repository/project/lock/lock.js";
import { breadthFirst } from "../../../../resolver/model/graph.js";
import { writeFiles } from "../../../support/bundles.js";
import { edgesOf, lineOf } from "../property/referee.js";
import { resolveFromMembers } from "../property/tree.js";
import { setUp } from "../property/trial.js";
import type { World } from "../property/worlds.js";

interface Entry {
  readonly name?: string;
  readonly version?: string;
  readonly resolved?: string;
  readonly link?: boolean;
}

type Installer = (folder: string, packages: Record<string, Entry>) => Promise<unknown> | void;

/** Makes the folders and links that the lock names, each with no more than a name and a version. */
export const unpack: Installer = (folder, packages) => {
  for (const [path, { link, resolved = "", version, name }] of Object.entries(packages)) {
    const slot = path.split("node_modules/").at(-1);
    if (link) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      symlinkSync(relative(dirname(path), resolved || "."), join(folder, path));
    } else if (slot !== path) writeFiles(folder, { [`${path}/package.json`]: { name: name ?? slot, version } });
  }
};

/** The number of edges that were compared. None for a world that has no lock, or that npm is said to refuse. */
export async function tryExport(world: World, install: Installer): Promise<number> {
  const site = await setUp(world);
  try {
    const locked = await site
      .run((repository) => repository.install({ lockfileOnly: true }))
      .catch((error: unknown) => {
        if (!(error instanceof RookeryError) || error.code !== "UNSATISFIABLE") throw error;
      });
    if (!locked) return 0;
    const lock = JSON.parse(site.lockText());
    const { path, obstacles, warnings } = await site.run((repository) => repository.exportLock({ rewrite: true }));
    await site.run((repository) => repository.install({ frozen: true, lockfileOnly: true }));
    if (obstacles.length > 0) return 0;

    await install(site.folder, JSON.parse(readFileSync(path, "utf8")).packages);
    const lost = warnings.find((line) => line.includes("member's optional peer")) ?? "";
    dropIdlePeers(lock, (slot) => lost.includes(` ${slot} of `));
    const edges = edgesOf(resolveFromMembers(site.folder, world), lock).filter(({ locked }) => locked !== undefined);
    // A member's version is not locked.
    const wrong = edges.filter(({ to, locked }) => {
      if (!to) return true;
      return to.isMember ? !locked?.startsWith(`${to.name}@`) : `${to.name}@${to.version}` !== locked;
    });
    expect(wrong.map((edge) => `${lineOf(edge)}, locked as ${edge.locked}`)).toEqual([]);
    return edges.length;
  } finally {
    site.remove();
  }
}

/** Drops the optional peers that no install has, as nothing else needs them, and those of members that npm loses. */
function dropIdlePeers({ root, nodes }: Lock, isLost: (slot: string) => boolean): void {
  const projects = [root, ...Object.keys(nodes).filter((key) => key.startsWith("link:"))];
  const needed = breadthFirst(projects, (key) =>
    Object.entries(nodes[key].dependencies).flatMap(([slot, to]) => (nodes[key].ifPresent?.includes(slot) ? [] : to)),
  );
  for (const [key, { dependencies }] of Object.entries(nodes)) {
    for (const [slot, to] of Object.entries(dependencies)) {
      if (!needed.has(to) || (projects.includes(key) && isLost(slot))) Reflect.deleteProperty(dependencies, slot);
    }
  }
}
