// The way back to npm:
//
//   check the lock → take it for all platforms → put the manifests into npm's terms → place → write
//
// The lock describes the manifests as they are after a rewrite, so it is the same whether that is saved or not.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { pathFrom, workspaceRootOf } from "../../../configuration/workspace-root.js";
import type { ProjectContext } from "../context.js";
import { readText } from "../lock/file.js";
import { formatChanges } from "../lock/format-changes.js";
import { LOCK_FILE } from "../lock/lock.js";
import { type OpenWorkspace, openWorkspace } from "../open.js";
import { currentLockOf } from "../resolve/current-lock.js";
import { changeProjectFiles, type PendingWrite, saveProjectFiles } from "../save-file.js";
import type { Workspace } from "../workspace/workspace.js";
import { type ExportedFields, describeBundles, hasInstallScripts } from "./descriptions.js";
import { npmGraphOf, type NpmNode } from "./graph.js";
import { ManifestRewriter } from "./manifests.js";
import { ExportNotes } from "./notes.js";
import { NpmOverrides } from "./overrides.js";
import { formatPackageLock } from "./package-lock.js";
import type { LockExportOptions, LockExportReport } from "./report.js";
import { NpmTree } from "./tree.js";

const PACKAGE_LOCK = "package-lock.json";

interface Exported {
  readonly text: string;
  readonly bundles: number;
  /** What would put the manifests into npm's terms. */
  readonly edits: readonly PendingWrite[];
  readonly notes: ExportNotes;
}

export async function exportLock(context: ProjectContext, options: LockExportOptions): Promise<LockExportReport> {
  const { rewrite = false, signal } = options;
  const folder = workspaceRootOf(context.folder);
  const path = join(folder, PACKAGE_LOCK);
  const report = await changeProjectFiles(
    folder,
    async (held): Promise<LockExportReport> => {
      const open = await openWorkspace(context, options);
      const { text, bundles, edits, notes } = await exported(open, options);
      const present = readText(path);
      const saved = rewrite ? edits : [];
      const lock = present === text ? [] : [{ path, content: Buffer.from(text) }];
      signal?.throwIfAborted();
      saveProjectFiles([...saved, ...lock], open.basis, held);
      const pending = rewrite ? [] : notes.rewrites.lines.map((line) => `${line}; --rewrite changes that`);
      return {
        path,
        upToDate: lock.length === 0,
        replaced: present !== undefined && present !== text,
        bundles,
        rewritten: saved.map((edit) => pathFrom(folder, edit.path)),
        obstacles: [...pending, ...notes.obstacles.lines],
        warnings: notes.warnings.lines,
      };
    },
    { signal, onWait: context.settings.onWarning },
  );
  if (report.rewritten.length === 0) return report;
  return { ...report, warnings: [...report.warnings, ...(await followManifests(context, options))] };
}

async function exported(open: OpenWorkspace, options: LockExportOptions): Promise<Exported> {
  const { workspace, saved, contents, context } = open;
  // Beside another manager's lock alone, the new file would leave an install with two to choose from.
  if (saved.sides.length === 0) {
    throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} is missing from ${workspace.folder}`, {
      hint: "`rookery install` writes it, also from another manager's lock.",
    });
  }
  const { lock } = await currentLockOf(open, options);
  const notes = new ExportNotes();
  const graph = npmGraphOf(lock, workspace, context.limits, notes);
  const described = await describeBundles(graph, contents, notes);
  const bundles = new Set(Array.from(described.keys(), ({ id }) => id.toString())).size;
  noteLosses(workspace, described, notes);

  const files = await new ManifestRewriter(workspace, graph, notes).rewrite(lock, context.limits);
  for (const node of graph.nodes) {
    const manifest = node.project && (files.get(node.project) ?? node.project).manifest;
    if (manifest) described.set(node, { manifest, hasInstallScript: hasInstallScripts(manifest), bundled: [] });
  }
  const overrides = new NpmOverrides((files.get(workspace.root) ?? workspace.root).manifest);
  const text = formatPackageLock({ workspace, graph, tree: new NpmTree(graph, described, notes), overrides, notes });
  return { text, bundles, edits: [...files.values()].flatMap(({ change }) => change ?? []), notes };
}

/** Notes what no lock and no manifest can tell npm. */
function noteLosses(
  { folder, root }: Workspace,
  bundles: ReadonlyMap<NpmNode, ExportedFields>,
  { obstacles, warnings }: ExportNotes,
): void {
  for (const [{ id, locked }, { resolved }] of bundles) {
    if (resolved === undefined) obstacles.add("npm reads no params or local storage, so publish these", id.toString());
    if (!locked.patch) continue;
    const subject = `${id.toString()} (${locked.patch.path})`;
    warnings.add("npm installs these without their patches, so make those again with patch-package", subject);
  }
  if (existsSync(join(folder, "npm-shrinkwrap.json"))) {
    obstacles.add(`npm prefers another lock to ${PACKAGE_LOCK}, so delete it`, "npm-shrinkwrap.json");
  }
  const { devEngines } = root.manifest.json;
  const managers = [isJsonObject(devEngines) ? (devEngines.packageManager ?? []) : []].flat().filter(isJsonObject);
  if (managers.length > 0 && managers.every(({ name, onFail = "error" }) => name !== "npm" && onFail === "error")) {
    obstacles.add("npm refuses a project that asks for another manager, so change this", "devEngines.packageManager");
  }
}

/** Records the rewritten specs in our own lock. Returns a warning if that fails, or moves anything. */
async function followManifests(context: ProjectContext, { onProgress, signal }: LockExportOptions): Promise<string[]> {
  const { install } = await import("../commands.js");
  try {
    const { changes } = await install(context, { lockfileOnly: true, onProgress, signal });
    const moved = formatChanges(changes).join(", ");
    return moved ? [`the rewritten manifests changed ${LOCK_FILE} (${moved}); export again`] : [];
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return [`${LOCK_FILE} is behind the rewritten manifests until \`rookery install\` succeeds: ${error.message}`];
  }
}
