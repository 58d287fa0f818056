// patch-package edits installed files from a project's own script. The bundles that it edits need files of their own,
// or the edit would reach the store and every other project through the hard links.
import { basename, join } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import { hashOf } from "../up-to-date.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";

/** A patch is named `name+1.2.3.patch`, with `+` for a slash and `++` after each parent. */
const PATCH_NAME = /^((?:.+\+\+)?)((?:@[^+]+\+)?[^+]+)\+(\d+\.\d+\.\d+[^+]*?)(?:\+.*|\.dev)?\.patch$/;

interface PatchPackageEdits {
  /** For each name that will be edited, a hash of its patches. */
  readonly byName: ReadonlyMap<string, string>;
  readonly warnings: readonly string[];
}

export interface PatchPackageFile {
  readonly file: string;
  readonly name: string;
  readonly version: string;
  /** The names of the folders that the bundle is nested in, the outermost first. */
  readonly parents: readonly string[];
}

export function patchPackageEdits({ members, reads, policy }: Workspace): PatchPackageEdits {
  const byName = new Map<string, string>();
  const warnings: string[] = [];
  for (const { file, name, parents } of patchPackageFiles(members.flatMap(patchPackageFolders), reads)) {
    byName.set(name, hashOf([byName.get(name), reads.track(file)?.toString()]));
    if (parents.length > 0 && policy.layout !== "hoisted") {
      warnings.push(
        `patch-package looks for the bundle of ${basename(file)} in a nested folder, which only the layout "hoisted" has`,
      );
    }
  }
  return { byName, warnings };
}

/** Where the member's scripts have patch-package look for patches. */
export function patchPackageFolders({ folder, manifest: { json } }: Member): string[] {
  const commands = isJsonObject(json.scripts) ? Object.values(json.scripts).map(String) : [];
  const calls = commands.filter((command) => command.includes("patch-package"));
  return [...new Set(calls.map((call) => join(folder, /--patch-dir[= ]["']?([^\s"']+)/.exec(call)?.[1] ?? "patches")))];
}

export function patchPackageFiles(folders: readonly string[], reads: TrackedReads): PatchPackageFile[] {
  const files = folders.flatMap((folder) => reads.glob(folder, ["**/*.patch"]).map((path) => join(folder, path)));
  const nameOf = (written: string): string => written.replace("+", "/");
  return files.flatMap((file) => {
    const [, parents = "", name, version = ""] = PATCH_NAME.exec(basename(file)) ?? [];
    if (name === undefined) return [];
    return { file, name: nameOf(name), version, parents: parents.split("++").slice(0, -1).map(nameOf) };
  });
}
