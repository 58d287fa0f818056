// Nothing in the workspace names a folder that has stopped being a member. So each install records what it put in each
// member's node_modules, and a later install can remove that.
import { existsSync, realpathSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { type FolderEditor, isFolder, isLink } from "./folder-editor.js";
import { LAYOUT_FOLDER } from "./installed.js";
import type { Project, ProjectGraph } from "./project-graph.js";
import { isNames, MEMBERS_RECORD, readRecord, writeRecord } from "./records.js";
import { hasInstallOfItsOwn } from "./take-over.js";

/** The names in one member's node_modules. */
export interface InstalledEntries {
  readonly links: readonly string[];
  readonly folders: readonly string[];
}

/** Removes what was installed in former members, and then calls `fill` to install into the present members. */
export async function replaceMembers(
  editor: FolderEditor,
  { root, members, layoutFolder }: ProjectGraph,
  installedIn: (member: Project) => InstalledEntries,
  fill: () => Promise<void>,
): Promise<void> {
  const present = new Map(members.map((member) => [relative(root.folder, member.folder), installedIn(member)]));
  const oldAndNew = new Map(present);
  for (const [path, earlier] of readRecord(layoutFolder, MEMBERS_RECORD, isInstalledEntries)) {
    const next = present.get(path);
    if (next) oldAndNew.set(path, union(earlier, next));
    else removeInstalled(editor, resolve(root.folder, path), earlier);
  }
  // An install that is cut short leaves both old and new entries, so the record lists both until `fill` is done.
  editor.confirmLock();
  writeRecord(layoutFolder, MEMBERS_RECORD, oldAndNew);
  await fill();
  editor.confirmLock();
  writeRecord(layoutFolder, MEMBERS_RECORD, present);
}

/** Whether the last install laid a member out. Its own node_modules does not tell: a hoisted member may have none. */
export function laidOutMembers(rootFolder: string): (memberFolder: string) => boolean {
  const root = realpathSync(rootFolder);
  const record = readRecord(join(root, "node_modules", LAYOUT_FOLDER), MEMBERS_RECORD, isInstalledEntries);
  return (memberFolder) => record.has(relative(root, realpathSync(memberFolder)));
}

function removeInstalled(editor: FolderEditor, folder: string, { links, folders }: InstalledEntries): void {
  const modules = join(folder, "node_modules");
  const isReal = existsSync(modules) && isFolder(modules) && realpathSync(modules) === modules;
  if (!isReal || hasInstallOfItsOwn(modules)) return;
  const [linked, placed] = [new Set(links), new Set(folders)];
  editor.prunePackages(modules, (name) => !(isLink(join(modules, name)) ? linked : placed).has(name));
  editor.remove(join(modules, ".bin"));
  editor.removeIfEmpty(modules);
}

function union(a: InstalledEntries, b: InstalledEntries): InstalledEntries {
  return { links: [...new Set([...a.links, ...b.links])], folders: [...new Set([...a.folders, ...b.folders])] };
}

function isInstalledEntries(value: unknown): value is InstalledEntries {
  return isJsonObject(value) && isNames(value.links) && isNames(value.folders);
}
