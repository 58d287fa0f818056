// Where a bundle's patch is kept, and where a new one goes: with the patches that the workspace has already.
import { existsSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { isJsonObject } from "../../../bundle/json.js";
import { TrackedReads } from "../../../configuration/reads.js";
import { pathFrom, PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";
import type { PatchableFiles } from "../../fetch/patched-tarball.js";
import {
  hasRootManifest,
  inManifest,
  pnpmPlaces,
  settingAt,
  type SettingEdit,
  type SettingPlace,
} from "../edit/settings.js";
import { directDependency } from "../lock/lock.js";
import { type PatchPackageFile, patchPackageFiles, patchPackageFolders } from "../scripts/patch-package.js";
import { ROOT_PATH } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import type { PatchSubject } from "./subject.js";

export interface PatchPlace {
  /** The patch that the bundle has. Like `path`, it is from the root. */
  readonly existing: string | undefined;
  /** The file to write. */
  readonly path: string;
  /** What stands before each path in the patch. patch-package's paths start at the project. */
  readonly prefix: string;
  /** What makes the settings name `path`, unless they do. */
  readonly edits: readonly SettingEdit[];
}

export function placeOfPatch(workspace: Workspace, subject: PatchSubject): PatchPlace {
  const { node, lock } = subject;
  const existing = node.patch?.path;
  if (existing === undefined) return placeInPatchPackage(workspace, subject) ?? newPlace(workspace, subject);
  // The other versions that share a file keep it as it is.
  const isShared = Object.values(lock.nodes).some(({ id, patch }) => patch?.path === existing && id !== node.id);
  return isShared ? { ...newPlace(workspace, subject), existing } : { existing, path: existing, prefix: "", edits: [] };
}

function newPlace(workspace: Workspace, { id, node }: PatchSubject): PatchPlace {
  const { file, keys } = settingFor(workspace, id.packageName);
  const stem = posix.join(patchesFolderOf(workspace), node.id.replace("/", "__"));
  let path = `${stem}.patch`;
  for (let count = 2; existsSync(join(workspace.folder, path)); count++) path = `${stem}-${count}.patch`;
  return { existing: undefined, path, prefix: "", edits: [{ file, keys: [...keys, node.id], value: path }] };
}

/** The setting that has a patch for this name, since a weaker one would not count beside it. Else the first with any. */
function settingFor(workspace: Workspace, name: string): SettingPlace {
  const ours = inManifest("rookery", "patches");
  const places = [ours, ...pnpmPlaces(workspace, "patchedDependencies"), inManifest("patchedDependencies")];
  const hasName = (patches: unknown): boolean =>
    isJsonObject(patches) && Object.keys(patches).some((key) => splitAtVersion(key)[0] === name);
  return (
    places.find((place) => hasName(settingAt(workspace, place))) ??
    places.find((place) => settingAt(workspace, place) !== undefined) ??
    (hasRootManifest(workspace) ? ours : { file: PNPM_WORKSPACE, keys: ["patchedDependencies"] })
  );
}

function patchesFolderOf(workspace: Workspace): string {
  const [named] = pnpmPlaces(workspace, "patchesDir").flatMap((place) => settingAt(workspace, place) ?? []);
  if (typeof named === "string") return pathFrom(workspace.folder, named);
  const [rule] = workspace.policy.patches;
  const beside = rule && posix.dirname(rule.path);
  return beside === undefined || /^\.\.|node_modules/.test(beside) ? "patches" : beside;
}

/** patch-package edits one folder, so it serves for a new patch only if that folder is sure to hold this version. */
function placeInPatchPackage(workspace: Workspace, { id, node, lock }: PatchSubject): PatchPlace | undefined {
  const { packageName: name, version = "" } = id;
  const atRoot = directDependency(lock, ROOT_PATH, name);
  const rivals = Object.values(lock.nodes).filter((each) => each.id.startsWith(`${name}@`) && each.id !== node.id);
  const isAtRoot = atRoot ? atRoot.id === node.id : rivals.length === 0;
  // The workspace's own reads would remember a folder as it is before the new patch.
  const files = patchPackageFiles(workspace.members.flatMap(patchPackageFolders), new TrackedReads());
  const isApplied = (file: PatchPackageFile): boolean =>
    file.name === name && (file.version === version || (isAtRoot && file.parents.length === 0));
  const [existing, ...further] = files.filter(isApplied);
  if (existing && further.length > 0) {
    throw new RookeryError("PATCH_FAILED", `patch-package has several patches for ${node.id}:`, {
      lines: [existing, ...further].map(({ file }) => basename(file)),
      hint: "Join them into one file, or edit them with patch-package.",
    });
  }

  const prefix = [...(existing?.parents ?? []), name].map((each) => `node_modules/${each}/`).join("");
  if (existing) {
    const path = pathFrom(workspace.folder, existing.file);
    return { existing: path, path, prefix, edits: [] };
  }
  const [folder] = patchPackageFolders(workspace.root);
  if (folder === undefined || !isAtRoot || (files.length === 0 && workspace.policy.patches.length > 0))
    return undefined;
  const path = pathFrom(workspace.folder, join(folder, `${name.replace("/", "+")}+${version}.patch`));
  return { existing: undefined, path, prefix, edits: [] };
}

/** The files by the paths that a patch in this place has for them. */
export function withPrefix(files: PatchableFiles, { prefix }: PatchPlace): PatchableFiles {
  return new Map(Array.from(files, ([path, file]) => [prefix + path, file]));
}
