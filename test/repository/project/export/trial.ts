// Exports a generated workspace, and judges the tree by what Node finds in it.
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect } from "vitest";
import { RookeryError } from "../../../../repository/index.js";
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
    const isNamed = (slot: string) =>
      warnings.some((line) => line.includes("member's optional peer") && line.includes(slot));
    const edges = edgesOf(resolveFromMembers(site.folder, world), lock).filter(
      ({ from, need, locked }) => locked !== undefined && !(from.isMember && isNamed(need.slot)),
    );
    // A member's version is not locked.
    const wrong = edges.filter(({ to, locked, need }) => {
      if (!to) return need.kind !== "optional peer" && need.kind !== "optional";
      return to.isMember ? !locked?.startsWith(`${to.name}@`) : `${to.name}@${to.version}` !== locked;
    });
    expect(wrong.map((edge) => `${lineOf(edge)}, locked as ${edge.locked}`)).toEqual([]);
    return edges.length;
  } finally {
    site.remove();
  }
}
