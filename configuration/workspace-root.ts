// Finds a workspace's root and members. It is in this folder because npm's settings are read from that root.
import { existsSync } from "node:fs";
import { dirname, join, posix, relative, resolve, sep } from "node:path";
import { RookeryError } from "../bundle/errors.js";
import { isJsonObject, type JsonObject, parseJson } from "../bundle/json.js";
import { MiB, type SizeLimit } from "../bundle/whole-file.js";
import { wildcardListFault } from "../bundle/wildcards/limits.js";
import { parseYaml } from "../bundle/yaml.js";
import { foldersUpFrom } from "./file.js";
import { TrackedReads } from "./reads.js";

export const PNPM_WORKSPACE = "pnpm-workspace.yaml";

/** The nearest folder with a `package.json` or pnpm's file, from `cwd` upwards. Where there is none, `cwd` itself. */
export function projectFolderOf(cwd: string): string {
  const isProject = (folder: string): boolean =>
    existsSync(join(folder, "package.json")) || existsSync(join(folder, PNPM_WORKSPACE));
  return foldersUpFrom(cwd).find(isProject) ?? cwd;
}

/** The root of the workspace that a project is a member of. A project that is no member is its own root. */
export function workspaceRootOf(project: string, reads = new TrackedReads()): string {
  if (reads.bytes(join(project, PNPM_WORKSPACE))) return project;
  const holds = (folder: string): boolean => memberPathsIn(folder, reads).includes(pathFrom(folder, project));
  // The outermost, since Yarn lets a member have members.
  const roots = foldersUpFrom(project).slice(1).filter(holds);
  return roots.find((root) => existsSync(join(root, PNPM_WORKSPACE))) ?? roots.at(-1) ?? project;
}

/** The folders of a root's members, as sorted paths from it. The root itself is not among them. */
export function memberPathsIn(root: string, reads: TrackedReads): string[] {
  const pnpm = readPnpmWorkspace(root, reads);
  const matching = (folder: string, written: unknown, origin: string): string[] =>
    reads
      .glob(folder, patternsIn(written, origin))
      .filter((manifest) => manifest.endsWith(".json"))
      .map((manifest) => pathFrom(root, resolve(folder, dirname(manifest))));
  const declaredIn = (folder: string): string[] =>
    matching(folder, workspacesFieldIn(folder, reads), join(folder, "package.json"));

  const paths = new Set(pnpm?.packages ? matching(root, pnpm.packages, join(root, PNPM_WORKSPACE)) : declaredIn(root));
  if (!pnpm && paths.size > 0 && reads.bytes(join(root, ".yarnrc.yml"))) {
    for (const path of paths) for (const nested of declaredIn(join(root, path))) paths.add(nested);
  }
  paths.delete(".");
  return [...paths].sort();
}

/** The manifests of members that only pnpm reads, such as `package.yaml`. */
export function otherManifestsIn(root: string, reads: TrackedReads): string[] {
  const patterns = patternsIn(readPnpmWorkspace(root, reads)?.packages ?? [], join(root, PNPM_WORKSPACE));
  const found = new Set(reads.glob(root, patterns));
  return [...found].filter((path) => !found.has(posix.join(posix.dirname(path), "package.json")));
}

/** Undefined if the folder has no such file. */
export function readPnpmWorkspace(folder: string, reads: TrackedReads): JsonObject | undefined {
  const path = join(folder, PNPM_WORKSPACE);
  const text = reads.text(path);
  if (text === undefined) return undefined;
  const settings = parseYaml(text, { path, code: "INVALID_CONFIGURATION" })[0] ?? {};
  if (isJsonObject(settings)) return settings;
  throw new RookeryError("INVALID_CONFIGURATION", `${path} must hold settings by name, such as "packages"`);
}

/** The relative path from `folder` to `target`, with forward slashes on every system. */
export function pathFrom(folder: string, target: string): string {
  return relative(folder, resolve(folder, target)).split(sep).join("/") || ".";
}

/** Far above `manifestBytes`, which a program may raise, and which is checked when a member is read. */
const ANY_MANIFEST: SizeLimit = { bytes: 64 * MiB, code: "INVALID_MANIFEST" };

function workspacesFieldIn(folder: string, reads: TrackedReads): unknown {
  const path = join(folder, "package.json");
  const text = reads.textIfReadable(path, ANY_MANIFEST);
  // A manifest that does not mention workspaces is not parsed: it may be a broken one of an unrelated project.
  const manifest = text?.includes('"workspaces"') ? parseJson(text, { path, code: "INVALID_MANIFEST" }) : undefined;
  const workspaces = isJsonObject(manifest) ? manifest.workspaces : undefined;
  return (isJsonObject(workspaces) ? workspaces.packages : workspaces) ?? [];
}

/**
 * Turns patterns of folders into patterns of their manifests. As in pnpm, an exclusion applies wherever it is in the
 * list.
 */
function patternsIn(written: unknown, origin: string): string[] {
  const invalid = (reason: string): Error => new RookeryError("INVALID_MANIFEST", `${origin}: ${reason}`);
  if (!Array.isArray(written)) throw invalid('the members must be a list of patterns, such as ["packages/*"]');
  const patterns: unknown[] = written;
  if (!patterns.every((each) => typeof each === "string")) throw invalid("each pattern of members must be a string");
  const fault = wildcardListFault(patterns);
  if (fault) throw invalid(fault);
  return patterns.map((pattern) => {
    const [, negation = "", folder = ""] = /^(!(?!\())?\/*(.*)$/s.exec(pattern.trim().replaceAll("\\", "/")) ?? [];
    return negation + posix.join(folder, "package.{json,json5,yaml}");
  });
}
