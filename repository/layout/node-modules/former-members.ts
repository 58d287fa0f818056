// Nothing in the workspace names a folder that has stopped being a member, so each install notes what it put where.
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

/** Takes back what former members were given, and then has `fill` give the present ones theirs. */
export async function replaceMembers(
  editor: FolderEditor,
  { root, members, layoutFolder }: ProjectGraph,
  holdingsOf: (member: Project) => InstalledEntries,
  fill: () => Promise<void>,
): Promise<void> {
  const present = new Map(members.map((member) => [relative(root.folder, member.folder), holdingsOf(member)]));
  const meanwhile = new Map(present);
  for (const [path, earlier] of readRecord(layoutFolder, MEMBERS_RECORD, isHoldings)) {
    const next = present.get(path);
    if (next) meanwhile.set(path, union(earlier, next));
    else release(editor, resolve(root.folder, path), earlier);
  }
  // An install that is cut short leaves some of the old and some of the new.
  writeRecord(layoutFolder, MEMBERS_RECORD, meanwhile);
  await fill();
  writeRecord(layoutFolder, MEMBERS_RECORD, present);
}

/** Whether the last install laid a member out. Its own node_modules does not tell: a hoisted member may have none. */
export function laidOutMembers(rootFolder: string): (memberFolder: string) => boolean {
  const root = realpathSync(rootFolder);
  const record = readRecord(join(root, "node_modules", LAYOUT_FOLDER), MEMBERS_RECORD, isHoldings);
  return (memberFolder) => record.has(relative(root, realpathSync(memberFolder)));
}

function release(editor: FolderEditor, folder: string, { links, folders }: InstalledEntries): void {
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

function isHoldings(value: unknown): value is InstalledEntries {
  return isJsonObject(value) && isNames(value.links) && isNames(value.folders);
}
