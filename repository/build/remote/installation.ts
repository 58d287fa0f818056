// What another machine needs to install a project's dependencies as they are installed here.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { INSTALL_EVENTS } from "../../../bundle/inspect/install-scripts.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import type { Configuration } from "../../../configuration/configuration.js";
import { YARNRC } from "../../../configuration/foreign/formats.js";
import { EVERY_FILE } from "../../../configuration/reads.js";
import { pathFrom, PNPM_WORKSPACE, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { SharedFile } from "../../../storage/build-cache/shared-cache.js";
import type { ProjectContext } from "../../project/context.js";
import { FOREIGN_LOCK_FILES, LOCK_FILE, locatorOf } from "../../project/lock/lock.js";
import { openWorkspace } from "../../project/open.js";
import type { Policy, Selector } from "../../project/policy/policy.js";
import { patchPackageFiles, patchPackageFolders } from "../../project/scripts/patch-package.js";
import { installedOverlayAt } from "../../project/up-to-date.js";
import type { Workspace } from "../../project/workspace/workspace.js";
import { CannotMoveError } from "../queue/transport.js";
import { namedBy, pathWordsIn } from "./path-words.js";
import { mayBeSecret } from "./secret-files.js";
import { leavesRoot, type CopyEntry, TreeReader } from "./tree.js";

/** Plain data. Two equal ones give the same `node_modules`. */
export interface CopyInstallation {
  readonly entries: readonly CopyEntry[];
  /** The settings as they were read. The files that hold them stay behind, since they may hold tokens too. */
  readonly policy: PlainPolicy;
  readonly configured: Pick<Configuration, "overrides" | "allowScripts" | "copyFiles">;
}

type Plain<Rule extends Selector> = Omit<Rule, "range"> & { readonly range?: string | undefined };

interface PlainPolicy extends Omit<Policy, "catalogs" | "patches" | "extensions" | "peerRules"> {
  readonly catalogs: readonly (readonly [string, readonly (readonly [string, string])[]])[];
  readonly patches: readonly Plain<Policy["patches"][number]>[];
  readonly extensions: readonly Plain<Policy["extensions"][number]>[];
  readonly peerRules: readonly (Omit<Policy["peerRules"][number], "dependent"> & {
    readonly dependent?: Plain<Selector> | undefined;
  })[];
}

export interface DescribedInstallation {
  readonly workspace: Workspace;
  /** Undefined if there is nothing to install. */
  readonly installation: CopyInstallation | undefined;
  readonly sources: readonly SharedFile[];
  /** The folders that `link:` leads to, and that are no members. */
  readonly linked: readonly string[];
}

/** Throws if no other machine can make the same installation. `root` is the real path of the workspace's folder. */
export async function describeInstallation(project: ProjectContext, root: string): Promise<DescribedInstallation> {
  const { workspace, saved } = await openWorkspace({ ...project, folder: root }, {});
  if (installedOverlayAt(root) !== undefined) throw new CannotMoveError("node_modules has overlaid bundles");
  if (saved.sides.length === 0 && !saved.foreign) {
    if (existsSync(join(root, "node_modules"))) throw new CannotMoveError("the project has node_modules, but no lock");
    return { workspace, installation: undefined, sources: [], linked: [] };
  }

  const { members, policy, reads } = workspace;
  const tree = new TreeReader(root);
  const add = (path: string): void => {
    if (leavesRoot(path)) throw new CannotMoveError(`the project depends on ${path}, which is outside it`);
    tree.addFile(path);
  };
  for (const { path, folder, manifest } of members) {
    if (leavesRoot(path)) throw new CannotMoveError(`the project links ${path}, which is outside it`);
    const scripts = scriptsForInstalling(manifest.json);
    tree.addContent(pathFrom(root, join(path, "package.json")), JSON.stringify({ ...manifest.json, scripts }));
    const hooks = INSTALL_EVENTS.flatMap((event) => scripts[event] ?? []).join(" ");
    const named = pathWordsIn(hooks).flatMap((word) => namedBy(word, folder, root) ?? []);
    for (const file of named) if (!mayBeSecret(pathFrom(root, file))) add(pathFrom(root, file));
  }
  const linked: string[] = [];
  for (const path of [LOCK_FILE, ...FOREIGN_LOCK_FILES, ...policy.patches.map((patch) => patch.path)]) add(path);
  for (const { file } of patchPackageFiles(members.flatMap(patchPackageFolders), reads)) add(pathFrom(root, file));
  for (const locator of saved.sides.flatMap(({ nodes }) => Object.values(nodes)).map(locatorOf)) {
    if (locator?.type === "link" && !workspace.at(locator.path)) {
      add(`${locator.path}/package.json`);
      linked.push(locator.path);
    }
    if (locator?.type !== "file") continue;
    add(locator.path);
    for (const path of reads.glob(join(root, locator.path), [EVERY_FILE])) {
      if (!mayBeSecret(path)) add(`${locator.path}/${path}`);
    }
  }
  addStandIns(tree, workspace);

  const { overrides, allowScripts, copyFiles } = project.configuration;
  const configured = { overrides, allowScripts, copyFiles };
  const installation = { entries: tree.entries, policy: plainPolicyOf(policy), configured };
  return { workspace, installation, sources: tree.sources, linked };
}

/** Of these files, all that still counts is that they are there, and which members they name. */
export function addStandIns(tree: TreeReader, { folder, reads }: Workspace): void {
  const pnpm = readPnpmWorkspace(folder, reads);
  if (pnpm && !tree.has(PNPM_WORKSPACE)) tree.addContent(PNPM_WORKSPACE, JSON.stringify({ packages: pnpm.packages }));
  if (reads.bytes(join(folder, YARNRC)) && !tree.has(YARNRC)) tree.addContent(YARNRC, "");
}

/** Installs into `folder`, which holds the installation's entries, from the storages of `machine`. */
export async function installCopy(
  machine: ProjectContext,
  folder: string,
  { policy, configured }: CopyInstallation,
  signal: AbortSignal,
): Promise<void> {
  const { installWorkspace } = await import("../../project/install.js");
  const configuration = { ...machine.configuration, ...configured, cwd: folder };
  const context = { ...machine, folder, configuration, settings: { ...machine.settings, cwd: folder } };
  const plan = { frozen: true, policy: policyOf(policy) };
  const { warnings } = await installWorkspace(context, { plan: () => plan }, { ownScripts: "auto", signal });
  for (const warning of warnings) machine.settings.onWarning?.(warning);
}

/**
 * Without the scripts that an install does not need, so that an edit of one leads to no new install. A `prepare` needs
 * sources or a git repository, and an install on a worker has neither.
 */
function scriptsForInstalling(json: JsonObject): Record<string, string> {
  const scripts = Object.entries(isJsonObject(json.scripts) ? json.scripts : {}).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string",
  );
  const hasHook = scripts.some(([event]) => INSTALL_EVENTS.includes(event));
  const isNeeded = ([event, command]: [string, string]): boolean =>
    command.includes("patch-package") || (hasHook && !/^(?:pre|post)?prepare$/.test(event));
  return Object.fromEntries(scripts.filter(isNeeded));
}

function plainPolicyOf(policy: Policy): PlainPolicy {
  const plain = <Rule extends Selector>(rule: Rule): Plain<Rule> => ({ ...rule, range: rule.range?.text });
  return {
    ...policy,
    catalogs: Array.from(policy.catalogs, ([name, specs]) => [name, [...specs]]),
    patches: policy.patches.map(plain),
    extensions: policy.extensions.map(plain),
    peerRules: policy.peerRules.map((rule) => ({ ...rule, dependent: rule.dependent && plain(rule.dependent) })),
    // A frozen install chooses no version.
    minimumAge: undefined,
    warnings: [],
  };
}

function policyOf(plain: PlainPolicy): Policy {
  const parsed = <Rule extends Plain<Selector>>(rule: Rule): Omit<Rule, "range"> & Pick<Selector, "range"> => ({
    ...rule,
    range: rule.range === undefined ? undefined : VersionRange.parse(rule.range),
  });
  return {
    ...plain,
    catalogs: new Map(plain.catalogs.map(([name, specs]) => [name, new Map(specs)])),
    patches: plain.patches.map(parsed),
    extensions: plain.extensions.map(parsed),
    peerRules: plain.peerRules.map((rule) => ({ ...rule, dependent: rule.dependent && parsed(rule.dependent) })),
  };
}
