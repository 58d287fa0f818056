import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Limits } from "../../../bundle/limits.js";
import type { LockedEdge } from "../../../resolver/locked-edges.js";
import { readProjectManifest } from "./manifest.js";
import { type Member, memberAt } from "./member.js";
import { isInside, parsePathSpec, pathIn } from "./path-spec.js";
import type { Workspace } from "./workspace.js";

/**
 * Adds the folders that are linked, and yet have their dependencies installed: Yarn's `portal:`, and a `file:` that the
 * lock has as a link, as npm's do. One outside the root belongs to another project, and is left alone.
 */
export function withLinkedFolders(workspace: Workspace, edgesOf: () => LockedEdge[], limits: Limits): Workspace {
  let links: ReadonlySet<string> | undefined;
  const projects = new Map<string, Member>(workspace.members.map((member) => [member.path, member]));
  // A map's iteration reaches what is added on the way.
  for (const { path: from, manifest } of projects.values()) {
    for (const { slot, spec: written } of manifest.dependencies) {
      const spec = parsePathSpec(written);
      if (!spec || spec.protocol === "link") continue;
      const path = pathIn(spec, workspace.folder, from);
      const folder = join(workspace.folder, path);
      links ??= new Set(
        edgesOf().flatMap((edge) => (edge.to.startsWith("link:") ? `${edge.from} ${edge.slot} ${edge.to}` : [])),
      );
      const isLinked = spec.protocol === "portal" || links.has(`link:${from} ${slot} link:${path}`);
      if (!isLinked || projects.has(path) || !isInside(path) || !existsSync(join(folder, "package.json"))) continue;
      const member = memberAt(workspace.folder, path, readProjectManifest(folder, limits, workspace.reads));
      projects.set(path, { ...member, linkedBy: spec.protocol });
    }
  }
  return workspace.with([...projects.values()].filter(({ linkedBy }) => linkedBy));
}
