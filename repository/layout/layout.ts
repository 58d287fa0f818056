// Carries out a layout plan: stages the units that are missing, runs their install scripts, and moves them into place.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { cleanUpAtExit } from "../../concurrency/clean-up.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeTree, renamePath } from "../../concurrency/portable-files.js";
import type { Leases } from "../../storage/home/leases.js";
import {
  type ContentOptions,
  damagedAmong,
  downloadingAhead,
  forEachConcurrently,
  hasContent,
  isWritable,
  prefetch,
  type Prefetched,
  SkipReport,
} from "./contents.js";
import { buildTarget } from "./install-scripts.js";
import type { LayoutNode } from "./layout-node.js";
import { dependenciesOf, LayoutPlan, type LayoutUnit } from "./layout-plan.js";
import { placeAll } from "./placing-queue.js";
import type { StrayImports } from "./stray-imports.js";
import {
  isChecked,
  linkBuildFolder,
  markChecked,
  newBuildFolderName,
  realNameOf,
  removeAtomically,
  type UnitBundle,
  writeUnitRecord,
} from "./unit-folder.js";

/** About how many bundles the main thread places while one is unpacked. */
const PLACED_PER_DOWNLOAD = 5;

export interface LayoutOptions<Node extends LayoutNode = LayoutNode> extends ContentOptions<Node> {
  /** Where the nodes go. Any number of resolutions and processes may share it. */
  readonly folder: string;
  /** The leases of the home, which keep a prune from removing what this process uses. */
  readonly leases?: Leases | undefined;
  /** The store's last repair. Each unit that was not made or checked after it is checked, as with `checksFiles`. */
  readonly lastRepair?: string | undefined;
  /** Hears the manifests of the bundles that are laid out now. */
  readonly strayImports?: StrayImports | undefined;
  /** Called once the missing bundles are fetched, before any script runs. */
  readonly onStaged?: ((staged: StagedLayout) => void) | undefined;
  /** Called before the install scripts of a bundle run. */
  readonly onBuild?: ((id: string) => void) | undefined;
}

interface StagedLayout {
  /** Where a node will be. */
  readonly folderOf: (node: LayoutNode) => string;
  readonly runsScripts: boolean;
}

interface LayoutJob extends LayoutOptions, Prefetched {
  readonly plan: LayoutPlan;
}

interface PendingUnit extends LayoutUnit {
  /** The name of the folder that will hold the files: a build folder if scripts must run, and otherwise `name`. */
  readonly realName: string;
}

export interface Layout {
  /** The real path of the folder that the units are in. */
  readonly folder: string;
  /** Each node's real package folder. A root with no content has an empty folder, from which imports resolve. */
  readonly folders: ReadonlyMap<LayoutNode, string>;
  /** The identifiers of the bundles in each unit, by its name. */
  readonly units: ReadonlyMap<string, readonly string[]>;
}

/** Lays out all that `root` reaches as folders and links, from which Node loads it with no hooks. */
export function layOut<Node extends LayoutNode>(root: Node, options: LayoutOptions<Node>): Promise<Layout> {
  // A graph's nodes are all of its root's type.
  return layOutAll([root], root.id.toString(), options as LayoutOptions);
}

/** `layOut` for several roots at once. `subject` is what to call them in an error. */
export async function layOutAll(
  roots: readonly LayoutNode[],
  subject: string,
  options: LayoutOptions,
): Promise<Layout> {
  try {
    options.signal?.throwIfAborted();
    mkdirSync(options.folder, { recursive: true });
    const folder = realpathSync(options.folder);
    const prefetched = await prefetch(roots, options);
    const plan = planOf(roots, { ...options, ...prefetched });
    const names = plan.units.map(({ name }) => name);
    await options.leases?.hold(names, options.signal);
    const { lastRepair, checksFiles } = options;
    const unchecked = lastRepair ? plan.units.filter(({ name }) => !isChecked(join(folder, name), lastRepair)) : [];
    await removeDamaged(checksFiles ? plan.units : unchecked, { ...options, folder, plan });
    const missing = plan.units.filter(({ name }) => !existsSync(join(folder, name)));
    if (missing.length > 0) await make(missing, { ...options, ...prefetched, folder, plan });
    if (lastRepair) for (const { name } of unchecked) markChecked(join(folder, name), lastRepair);
    const folders = new Map<LayoutNode, string>();
    for (const node of plan.nodes) {
      const path = resolve(folder, plan.packageFolderOf(node));
      // Only a unit whose scripts ran is behind a link.
      folders.set(node, prefetched.scripted.size > 0 && node.lentFrom === undefined ? realpathSync(path) : path);
    }
    const idsIn = ({ nodes }: LayoutUnit): string[] => nodes.filter(hasContent).map(({ id }) => id.toString());
    return { folder, folders, units: new Map(plan.units.map((unit) => [unit.name, idsIn(unit)])) };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw asFileFailure(error, `lay out ${subject}`);
  }
}

export function planOf(
  roots: readonly LayoutNode[],
  { hashes, scripted, editsOf, copyFiles }: ContentOptions & Prefetched,
): LayoutPlan {
  return new LayoutPlan(
    roots,
    (node) => node.integrity ?? hashes.get(node),
    (node) => scripted.get(node)?.building.reduce((key, path) => key + path, buildTarget()),
    (node) => (hasContent(node) ? editsOf?.(node) : undefined),
    copyFiles,
  );
}

async function removeDamaged(units: readonly LayoutUnit[], job: Omit<LayoutJob, keyof Prefetched>): Promise<void> {
  const { folder, plan } = job;
  const places = units
    .filter(({ name }) => existsSync(join(folder, name)))
    .flatMap(({ name, nodes }) =>
      nodes.map((node) => ({ name, node, folder: join(folder, plan.packageFolderOf(node)) })),
    );
  if (places.length === 0) return;
  for (const { name } of await damagedAmong(places, job)) removeAtomically(folder, name);
}

async function make(units: readonly LayoutUnit[], job: LayoutJob): Promise<void> {
  const { folder, plan, scripted } = job;
  const staging = join(folder, ownedName());
  const pending = units.map((unit) => {
    const needsBuild = unit.nodes.some((node) => scripted.has(node));
    return { ...unit, realName: needsBuild ? newBuildFolderName(unit.name) : unit.name };
  });
  const cancelCleanUp = cleanUpAtExit(() => removeTree(staging));
  try {
    await stage(pending, staging, job);
    job.onStaged?.({
      folderOf: (node) => resolve(folder, plan.packageFolderOf(node)),
      runsScripts: pending.some(({ name, realName }) => realName !== name),
    });
    // Dependencies go first, so that the links of a unit work as soon as it exists or its scripts run.
    for (const unit of pending) {
      job.signal?.throwIfAborted();
      const { name, realName } = unit;
      if (realName === name) moveIntoPlace(join(staging, name), join(folder, name));
      else if (!existsSync(join(folder, name))) await build(unit, staging, job);
    }
  } finally {
    cancelCleanUp();
    removeTree(staging);
  }
}

/** Fills `staging` with the units' files, links and records. */
async function stage(units: readonly PendingUnit[], staging: string, job: LayoutJob): Promise<void> {
  const { folder, plan, copyFiles, strayImports, signal } = job;
  const work = units.flatMap((unit) => unit.nodes.map((node) => ({ unit, node })));
  const integrities = new Map<LayoutNode, string>();
  const skipped = new SkipReport(job);
  // One write, in place of one for each bundle as it is looked up.
  await job.leases?.hold(work.flatMap(({ node }) => (hasContent(node) && node.integrity) || []));
  const lacking = work.map(({ node }) => node).filter((node) => job.needsDownload?.(node));
  const contentOf = downloadingAhead(lacking, job);
  await placeAll(work.length - lacking.length * PLACED_PER_DOWNLOAD, async (place) => {
    await forEachConcurrently(work, signal, async ({ unit, node }) => {
      const content = hasContent(node) ? await contentOf(node) : undefined;
      const writable = isWritable(node, job);
      if (content) {
        integrities.set(node, content.integrity);
        skipped.note(node, content);
        if (!writable) strayImports?.noteManifest(node, content.manifest);
      }
      place({
        id: node.id.toString(),
        folder: join(staging, plan.packageFolderOf(node)),
        files: content?.files ?? [],
        isCopied: writable || copyFiles === true,
        links: plan.linksOf(node).map(({ path, target }) => ({
          path: staging + sep + path,
          text: linkText(locate(folder, unit, path), locate(folder, unit, target), { isLent: isAbsolute(target) }),
        })),
      });
    });
    for (const unit of units) writeUnitRecord(join(staging, unit.name), recordOf(unit, integrities, job));
    skipped.send();
  });
}

function recordOf(unit: LayoutUnit, integrities: ReadonlyMap<LayoutNode, string>, job: LayoutJob): UnitBundle[] {
  return unit.nodes.flatMap((node) => {
    const integrity = integrities.get(node);
    if (!integrity) return [];
    const folder = job.plan.packageFolderOf(node).slice(unit.name.length + sep.length);
    return { id: node.id.toString(), integrity, folder, built: isWritable(node, job) || undefined };
  });
}

/** Moves a staged unit to its build folder, where its links are right, and runs its install scripts there. */
async function build(unit: PendingUnit, staging: string, job: LayoutJob): Promise<void> {
  const { folder, plan, scripted, leases, onBuild, signal } = job;
  const folderOf = (node: LayoutNode): string => locate(folder, unit, plan.packageFolderOf(node));
  const buildFolder = join(folder, unit.realName);
  const { runInstallScripts } = await import("./bundle-scripts.js");
  await leases?.hold([unit.realName], signal);
  renamePath(join(staging, unit.name), buildFolder);
  try {
    for (const node of unit.nodes) {
      const content = scripted.get(node);
      if (!content) continue;
      onBuild?.(node.id.toString());
      const shims = join(staging, ownedName());
      const dependencies = dependenciesOf(node).map(folderOf);
      await runInstallScripts(content, folderOf(node), { dependencies, shims, signal });
    }
    linkBuildFolder(folder, unit.name, unit.realName);
  } finally {
    if (realNameOf(folder, unit.name) !== unit.realName) removeTree(buildFolder);
  }
}

/** Makes a path of the plan absolute. A path inside the given unit leads straight into its build folder, if any. */
function locate(folder: string, { name, realName }: PendingUnit, path: string): string {
  return resolve(folder, path.startsWith(name + sep) ? realName + path.slice(name.length) : path);
}

/** On Windows a symbolic link needs a privilege. A junction needs none, but cannot be relative. */
function linkText(from: string, to: string, { isLent }: { isLent: boolean }): string {
  return isLent || process.platform === "win32" ? to : relative(dirname(from), to);
}

function moveIntoPlace(staged: string, destination: string): void {
  try {
    renamePath(staged, destination);
  } catch (error) {
    // Another process was faster. Units with the same name have the same content.
    if (!existsSync(destination)) throw error;
  }
}
