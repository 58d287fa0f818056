// Writes one member into a folder of its own:
//
//   check the lock → take the member's part of it → pack the members → lay out → run the members' scripts
//
// The layout is the hoisted one with copied files, so that nothing leads back to the store or the workspace.
import { join, resolve } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { currentPlatform, platformWith } from "../../../bundle/platform.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { listOf } from "../../../resolver/explain/wording.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import { refuseReplaced } from "../../fetch/storage.js";
import { FilePlacer } from "../../layout/file-placer.js";
import { runScript } from "../../layout/install-scripts.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { installGraph } from "../../layout/node-modules/install-graph.js";
import { LAYOUT_FOLDER } from "../../layout/node-modules/installed.js";
import { leftOutWarning } from "../../layout/optional-bundles.js";
import { stepReporter } from "../../progress.js";
import type { ProjectContext } from "../context.js";
import { graphOf, nodeOfMember } from "../lock/graph.js";
import { keyOfProject, type Lock, PLATFORM_PARTS } from "../lock/lock.js";
import { currentMember, type OpenWorkspace, openWorkspace } from "../open.js";
import { checkOptions } from "../options.js";
import { currentLockOf } from "../resolve/current-lock.js";
import { planOwnScripts, type ScriptPlan } from "../scripts/own-scripts.js";
import { patchPackageEdits } from "../scripts/patch-package.js";
import { selectMembers } from "../workspace/filter.js";
import type { Member } from "../workspace/member.js";
import { type DeploymentGraph, deploymentGraphOf } from "./graph.js";
import { MemberPacker } from "./packed-members.js";
import type { DeployOptions, DeployReport } from "./report.js";
import { checkEmpty, confineLinks, fillOrUndo } from "./target-folder.js";

interface Deployment extends DeploymentGraph {
  readonly open: OpenWorkspace;
  readonly lock: Lock;
  readonly folder: string;
  /** The content of each of the `sources`, by key. */
  readonly packed: ReadonlyMap<string, StoredBundle>;
  readonly ownScripts: ScriptPlan;
  /** Each step adds to them. */
  readonly warnings: string[];
}

interface LaidOutCopies {
  /** The folders of each node, by key. */
  readonly folders: ReadonlyMap<string, readonly string[]>;
  /** The identifiers of the bundles that are there. */
  readonly added: readonly string[];
  /** The identifiers of those whose install scripts ran. */
  readonly built: readonly string[];
}

export async function deploy(context: ProjectContext, path: string, options: DeployOptions): Promise<DeployReport> {
  checkOptions(options);
  const folder = resolve(context.configuration.cwd, path);
  checkEmpty(folder);
  const open = await openWorkspace(context, options);
  const member = await memberToDeploy(open, options);
  const deployment = await planDeployment(open, member, folder, options);
  const { bundles, packed, ownScripts, warnings } = deployment;

  return fillOrUndo(folder, async () => {
    const { folders, added, built } = await layOutCopies(deployment);
    await runMembersScripts(deployment, folders, options);
    removeTree(join(folder, "node_modules", LAYOUT_FOLDER));
    const scripted = [
      ...new Set([...built, ...ownScripts.scripts.map(({ member }) => open.workspace.labelOf(member))]),
    ];
    if (scripted.length > 0) warnings.push(...confineLinks(folder), ...platformWarnings(scripted, options));
    const copied = bundles.filter((node) => packed.has(node.key)).map(({ id }) => id.packageName);
    return { folder, member: open.workspace.labelOf(member), copied: copied.sort(), bundles: added.length, warnings };
  });
}

async function memberToDeploy(open: OpenWorkspace, options: DeployOptions): Promise<Member> {
  const { workspace, context } = open;
  const here = currentMember(open);
  const selection =
    (await selectMembers(workspace, options, context.configuration.cwd)) ??
    (here === workspace.root ? workspace.members.filter(({ linkedBy }) => !linkedBy) : [here]);
  const [member, another] = selection;
  if (member && !another) return member;
  throw new RookeryError("INVALID_REQUEST", `A deployment is of one member, and there are ${selection.length}`, {
    hint: `Pick one, as in --filter ${workspace.labelOf(another ?? here)}. The members that it needs come with it.`,
  });
}

/** Refuses what cannot be deployed, and packs while the folder, which may be inside a member, is not there yet. */
async function planDeployment(
  open: OpenWorkspace,
  member: Member,
  folder: string,
  options: DeployOptions,
): Promise<Deployment> {
  const { lock, workspace } = await currentLockOf(open, options);
  const omit = ["dev", ...(options.omit ?? workspace.policy.omit)] as const;
  const installed = graphOf(lock, workspace, { members: [member], omit, platform: options.platform });
  const start = nodeOfMember(installed, member);
  if (!start) throw new Error("A lock that is current has every member");
  const graph = deploymentGraphOf(installed, start, folder);
  await refuseReplaced(graph.bundles, open.context.lookup);

  const packer = new MemberPacker(workspace, open.contents.fetching);
  const packed = new Map<string, StoredBundle>();
  for (const { key, id } of [graph.root, ...graph.bundles]) {
    const source = graph.sources.get(key);
    if (source !== undefined) packed.set(key, await packer.pack(source, id.packageName));
  }
  const others = [installed.root, ...installed.members].filter((node) => node !== start && packed.has(node.key));
  const ownScripts = planOwnScripts({ root: start, members: others }, workspace, lock, { ...options, omit });
  const warnings = [...workspace.policy.warnings, ...packer.warnings, ...ownScripts.warnings];
  const deployment = { ...graph, open, lock, folder, packed, ownScripts, warnings };
  warnings.push(...linkWarnings(deployment), ...patchPackageWarnings(deployment));
  return deployment;
}

async function layOutCopies({ open, folder, root, bundles, packed, warnings }: Deployment): Promise<LaidOutCopies> {
  const { context, contents, workspace } = open;
  const { forLayout, scriptPermissions } = contents;
  const contentOf = async (node: LayoutNode): Promise<StoredBundle> => packed.get(node.key) ?? contents.of(node);
  const own = await contentOf(root);
  // What the member would bundle comes from the lock, like its other dependencies.
  const files = own.files.filter(({ path }) => !path.startsWith("node_modules/"));
  new FilePlacer().place({ id: own.manifest.id.toString(), folder, files, isCopied: true });

  const folders = new Map<string, string[]>();
  const built: string[] = [];
  const { added } = await installGraph(
    { root, members: [] },
    {
      ...forLayout,
      folder,
      contentOf,
      leases: context.contentStore.leases,
      layout: "hoisted",
      hoist: workspace.policy.hoist,
      atRoot: new Map(),
      copyFiles: true,
      // The members' scripts are the project's own, and run once all is there.
      scriptsOf: (node) => (packed.has(node.key) ? "deny" : scriptPermissions.actionFor(node)),
      strayImports: contents.strayImports((message) => warnings.push(message)),
      onBuild(id) {
        built.push(id);
        forLayout.onBuild(id);
      },
      onScriptsSkipped: (ids) => warnings.push(scriptPermissions.skipped(ids, bundles)),
      onSplitPeer: ({ id, between }) => warnings.push(`the peer ${id} has two folders, for ${between.join(" and ")}`),
      onLeftOut: (id, failure) => warnings.push(leftOutWarning([root], id, failure)),
      onPlaced: (key, place) => folders.set(key, [...(folders.get(key) ?? []), place]),
    },
  );
  warnings.push(...contents.warnings);
  return { folders, added, built };
}

/** Runs the install scripts of the members in their copies, as an install without `dev` does in their folders. */
async function runMembersScripts(
  { open: { workspace }, lock, ownScripts }: Deployment,
  folders: LaidOutCopies["folders"],
  options: DeployOptions,
): Promise<void> {
  const starting = stepReporter(options, "starting");
  for (const { member, event, command } of ownScripts.scripts) {
    const subject = workspace.labelOf(member);
    starting(`${event} of ${subject}`);
    for (const folder of folders.get(keyOfProject(lock, member.path)) ?? []) {
      await runScript({
        ...{ event, command, folder, subject, manifest: member.manifest, signal: options.signal },
        binPaths: [],
        env: { NODE_ENV: "production", INIT_CWD: folder },
        output: "stderr",
        hint: "It has only the packed files and the production dependencies. --no-own-scripts skips it.",
      });
    }
  }
}

function linkWarnings({ open: { workspace }, sources, packed }: Deployment): string[] {
  return [...sources].flatMap(([key, source]) => {
    const needs = packed.get(key)?.manifest.dependencies.filter(({ visibility }) => visibility === "private") ?? [];
    if (needs.length === 0 || workspace.members.some(({ folder }) => folder === source)) return [];
    const names = listOf(needs.map(({ slot }) => slot));
    return `${key} is copied without ${names}, since the lock has no dependencies of a link: ask for it with file:`;
  });
}

function patchPackageWarnings({ open: { workspace }, bundles, ownScripts }: Deployment): string[] {
  if (ownScripts.scripts.some(({ command }) => command.includes("patch-package"))) return [];
  const names = [...patchPackageEdits(workspace).byName.keys()];
  const edited = names.filter((name) => bundles.some(({ id }) => id.packageName === name));
  if (edited.length === 0) return [];
  return [`patch-package's edits of ${listOf(edited)} are not deployed: make them with \`rookery patch\``];
}

function platformWarnings(scripted: readonly string[], { platform }: DeployOptions): string[] {
  const [here, there] = [currentPlatform(), platformWith(platform)];
  if (PLATFORM_PARTS.every((part) => here[part] === there[part])) return [];
  const advice = "if they build or download native code, deploy on that platform";
  return [`the install scripts of ${listOf(scripted)} ran for this machine, and not for the target: ${advice}`];
}
