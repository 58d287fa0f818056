import { realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type BundleSpec, parseSpec } from "../../bundle/spec.js";
import { foldersUpFrom } from "../../configuration/file.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { manifestIn } from "../layout/package-folder.js";
import { runBin, runRoot } from "../loader/run-bin.js";
import type { RunOptions } from "../options.js";
import { stepReporter } from "../progress.js";
import type { ProjectContext } from "./context.js";
import { soleLock } from "./lock/file.js";
import { graphOf, nodeOfMember } from "./lock/graph.js";
import { currentMember, type OpenWorkspace, openWorkspace } from "./open.js";
import { formatOverlaid } from "./options.js";
import { storageWarningsOf } from "./resolve/earlier-storages.js";
import { type LockedWorkspace, lockWorkspace, overlaidLockOf } from "./resolve/lock-workspace.js";
import { isInstalledFromLock } from "./up-to-date.js";

/** Runs a bundle's command as the workspace has locked it. Undefined if the lock has nothing that the spec matches. */
export async function runLocked(
  context: ProjectContext,
  text: string,
  options: RunOptions,
): Promise<number | undefined> {
  const { bin, args = [] } = options;
  const spec = parseSpec(text, context.limits.rangeDepth);
  const open = await openWorkspace(context, options);
  const { workspace, saved, contents } = open;
  const member = currentMember(open);
  const locked = options.overlay ? await lockWorkspace(open, { overlay: true }, options) : undefined;
  const starting = async (id: string): Promise<void> => {
    const onWarning = options.onWarning ?? context.settings.onWarning;
    for (const line of await warningsOf(open, locked)) onWarning?.(line);
    stepReporter(options, "starting")(id);
  };
  const runIn = async (folder: string | undefined): Promise<number | undefined> => {
    const manifest = folder === undefined ? undefined : manifestIn(folder, spec.name);
    if (folder === undefined || !manifest || !fits(manifest, spec)) return undefined;
    const commands = new Set([member, workspace.root].map((each) => join(each.folder, "node_modules", ".bin")));
    const PATH = [...commands, process.env.PATH ?? []].flat().join(delimiter);
    await starting(manifest.id.toString());
    return runBin(realpathSync(folder), manifest, { bin, args, env: { ...process.env, PATH } });
  };

  // A tool such as a test runner must be the very copy that the project's own code imports.
  const lock = locked?.lock ?? soleLock(saved.sides, workspace.folder);
  const isInstalled = isInstalledFromLock(workspace.folder, locked && overlaidLockOf(locked));
  const status = isInstalled ? await runIn(installedFolder(open, spec.name)) : undefined;
  if (status !== undefined || !lock) return status;

  const graph = graphOf(lock, workspace, { members: [member], otherKinds: true });
  const projects = [nodeOfMember(graph, member), graph.root].flatMap((node) => node ?? []);
  const named = [...breadthFirst(projects, dependenciesOf)].filter(
    (node) => node !== graph.root && node.id.packageName === spec.name,
  );
  const direct = projects.flatMap(({ dependencies }) => dependencies.get(spec.name)?.node ?? []);
  const node: LayoutNode | undefined = [...direct, ...named].find(({ id }) => fits(id, spec));
  if (!node || node.lentFrom !== undefined) return runIn(node?.lentFrom);

  const layout = await contents.layOutInHome(node);
  const { manifest } = await contents.of(node);
  await starting(node.id.toString());
  return runRoot(node, manifest, layout, { bin, args });
}

async function warningsOf(open: OpenWorkspace, locked: LockedWorkspace | undefined): Promise<string[]> {
  if (locked) return [...(locked.overlaid ?? []).map(formatOverlaid), ...locked.warnings, ...locked.storageWarnings];
  const [lock] = open.saved.sides;
  return lock ? storageWarningsOf(lock, open) : [];
}

/** The folder in which Node finds a dependency of the current member, or else of the root. */
function installedFolder(open: OpenWorkspace, name: string): string | undefined {
  const declarer = [currentMember(open), open.workspace.root].find(({ manifest }) =>
    manifest.dependencies.some(({ slot }) => slot === name),
  );
  if (!declarer) return undefined;
  return foldersUpFrom(declarer.folder)
    .filter((folder) => folder === declarer.folder || folder.startsWith(open.workspace.folder))
    .map((folder) => join(folder, "node_modules", name))
    .find((folder) => manifestIn(folder, name));
}

function fits({ version = "" }: { readonly version: string | undefined }, { range }: BundleSpec): boolean {
  return range.includes(version, { anyPrerelease: range.text === "*" });
}
