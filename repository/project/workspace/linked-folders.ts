import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Limits } from "../../../bundle/limits.js";
import { isClassicYarn } from "../../../configuration/foreign/package-manager.js";
import type { LockedEdge } from "../../../resolver/model/locked-edges.js";
import { overrideTargets } from "../policy/overrides.js";
import { readProjectManifest } from "./manifest.js";
import { type Member, memberAt, ROOT_PATH } from "./member.js";
import { isInside, parsePathSpec, pathIn } from "./path-spec.js";
import type { Workspace } from "./workspace.js";

/**
 * Adds as members the linked folders whose own dependencies get installed: a `portal:`, Yarn 1's `link:`, and a `file:`
 * that the lock has as a link, as npm's locks do. A folder outside the root belongs to another project, and is left
 * alone.
 */
export function withLinkedFolders(workspace: Workspace, edgesOf: () => LockedEdge[], limits: Limits): Workspace {
  let lockedLinks: ReadonlySet<string> | undefined;
  const projects = new Map<string, Member>(workspace.members.map((member) => [member.path, member]));
  // A map's iteration reaches what is added on the way.
  for (const { path: from, manifest } of projects.values()) {
    const overrides = from === ROOT_PATH ? overrideTargets(workspace.policy.overrides) : [];
    // An override may apply to any edge, so it has no slot.
    const specs = [...manifest.dependencies, ...overrides.map((spec) => ({ slot: undefined, spec }))];
    for (const { slot, spec: written } of specs) {
      const spec = parsePathSpec(written);
      const path = spec && pathIn(spec, workspace.folder, from);
      if (!spec || path === undefined || projects.has(path) || !isInside(path)) continue;
      const link = slot === undefined ? `link:${path}` : `link:${from} ${slot} link:${path}`;
      const isLinked =
        spec.protocol === "file"
          ? (lockedLinks ??= linksAmong(edgesOf())).has(link)
          : spec.protocol === "portal" || isClassicYarn(workspace.packageManager);
      const folder = join(workspace.folder, path);
      if (!isLinked || !existsSync(join(folder, "package.json"))) continue;
      const member = memberAt(workspace.folder, path, readProjectManifest(folder, limits, workspace.reads));
      projects.set(path, { ...member, linkedBy: spec.protocol });
    }
  }
  return workspace.with([...projects.values()].filter(({ linkedBy }) => linkedBy));
}

/** Each edge that leads to a linked folder, twice: as its target alone, and as `FROM SLOT TO`. */
function linksAmong(edges: readonly LockedEdge[]): Set<string> {
  return new Set(edges.flatMap(({ from, slot, to }) => (to.startsWith("link:") ? [to, `${from} ${slot} ${to}`] : [])));
}
