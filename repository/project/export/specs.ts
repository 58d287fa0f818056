// Specs as npm reads them.
import { posix } from "node:path";
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { formatLocator, type SourceLocator } from "../../../bundle/locator.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { readNpmDependencies } from "../../../bundle/npm-dependencies.js";
import { withoutLogins } from "../../fetch/git-clone.js";
import { pathIn } from "../workspace/path-spec.js";
import { readSpec } from "../workspace/spec.js";
import type { NpmNode } from "./graph.js";

/** What a spec is compared with. A package in a tarball's own node_modules has only a version. */
export type SpecTarget = Pick<NpmNode, "id"> & Partial<Pick<NpmNode, "locator" | "project">>;

/** Where a spec is written. */
export interface SpecPlace {
  /** The root's folder. */
  readonly root: string;
  /** The path from there at which the spec's paths start. */
  readonly path: string;
}

export function isNpmSpec(slot: string, written: string): boolean {
  const spec = readSpec(slot, written);
  // Yarn's `npm:^1` lacks the name.
  if (spec?.type === "range") return !spec.isAlias || written.trim().startsWith(`npm:${spec.name}`);
  return spec?.type === "path" ? spec.protocol === "file" : spec?.type === "git" || spec?.type === "url";
}

/** Whether npm leaves this target in the slot. For anything else it would install another version. */
export function accepts(slot: string, written: string, target: SpecTarget, { root, path }: SpecPlace): boolean {
  const spec = isNpmSpec(slot, written) ? readSpec(slot, written) : undefined;
  const { locator, project } = target;
  switch (spec?.type) {
    case "range": {
      const version = versionOf(target);
      if (spec.range.tag !== undefined) return locator?.type === "storage";
      return spec.range.text === "*" || (version !== undefined && spec.range.includes(version));
    }
    case "path":
      return pathIn(spec, root, path) === (project?.path ?? (locator?.type === "file" && locator.path));
    case "url":
      return locator?.type === "url" && written.trim() === withoutLogins(locator.url);
    case "git":
      return locator?.type === "git" && withoutLogins(spec.repository) === withoutLogins(locator.repository);
    default:
      return false;
  }
}

/** Undefined for a folder whose manifest has none. */
export function versionOf({ id, project }: SpecTarget): string | undefined {
  return project && project.manifest.json.version === undefined ? undefined : id.version;
}

/** A spec for this target and no other, to be written at the path `from`. */
export function exactSpecOf(slot: string, { id, locator, project }: SpecTarget, from: string): string {
  const path = project?.path ?? (locator?.type === "file" ? locator.path : undefined);
  if (path !== undefined) return `file:${posix.relative(from, path) || "."}`;
  if (locator && locator.type !== "storage") return addressOf(locator);
  return id.packageName === slot ? (id.version ?? "*") : `npm:${id.toString()}`;
}

/** With no credentials. npm takes `user@host:path` only after a protocol. */
export function addressOf(locator: SourceLocator): string {
  const isBare = locator.type === "git" && !locator.repository.includes("://");
  return withoutLogins(formatLocator(isBare ? { ...locator, repository: `ssh://${locator.repository}` } : locator));
}

/** The one entry for each slot that npm obeys. In a project, that of `devDependencies` wins. */
export function npmEdgesOf({ json, isProject }: Pick<Manifest, "json" | "isProject">): Map<string, DeclaredDependency> {
  const entries = readNpmDependencies(json, isProject);
  return new Map([...entries, ...entries.filter(isForDevelopment)].map((entry) => [entry.slot, entry]));
}

export function isForDevelopment({ kinds }: DeclaredDependency): boolean {
  return kinds.includes("dev");
}
