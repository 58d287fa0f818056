import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { ownedName } from "../../concurrency/owned-files.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { Leases } from "../../storage/home/leases.js";
import { adoptBuildSite, newBuildSite, siteOf } from "./build-site.js";
import {
  type ContentOptions,
  forEachAtOnce,
  hasContent,
  isWritable,
  type ReadAhead,
  readAhead,
  reportSkipped,
} from "./contents.js";
import { FilePlacer } from "./file-placer.js";
import { buildTarget, runInstallScripts } from "./install-scripts.js";
import type { LayoutNode } from "./layout-node.js";
import { dependenciesOf, LayoutPlan, type Unit } from "./layout-plan.js";
import { type MemberRecord, writeUnitRecord } from "./unit-record.js";

export interface LayoutOptions<Node extends LayoutNode = LayoutNode> extends ContentOptions<Node> {
  /** Where the nodes go. Any number of resolutions and processes may share it. */
  readonly folder: string;
  /** Those of the home that `folder` is in, if it is. They keep a prune from what this process uses. */
  readonly leases?: Leases | undefined;
  /** Called after each bundle that had to be laid out. `total` counts only those. */
  readonly onProgress?: ((progress: LayoutProgress) => void) | undefined;
  /** Called when all that was missing is fetched and no script has run yet, with where each node will be. */
  readonly onStaged?: ((folderOf: (node: LayoutNode) => string) => void) | undefined;
  /** Called before the install scripts of a bundle run. */
  readonly onBuild?: ((id: string) => void) | undefined;
}

export interface LayoutProgress {
  readonly node: LayoutNode;
  readonly done: number;
  readonly total: number;
}

interface Job extends LayoutOptions {
  readonly plan: LayoutPlan;
  /** The nodes whose install scripts run. */
  readonly scripted: ReadonlyMap<LayoutNode, StoredBundle>;
}

interface SitedUnit extends Unit {
  /** The name of the folder that will hold it. Only a unit with scripts to run has one that is not its own. */
  readonly site: string;
}

export interface Layout {
  /** The real path of the folder that the units are in. */
  readonly folder: string;
  /** Each node's real package folder. That of a root with no storage is empty, but imports resolve from it. */
  readonly folders: ReadonlyMap<LayoutNode, string>;
  /** The names of what it takes up in the layout's folder, each after those that it links to. */
  readonly units: readonly string[];
}

/** Lays out all that `root` reaches as folders and links, from which Node loads it unaided. */
export function layOut<Node extends LayoutNode>(root: Node, options: LayoutOptions<Node>): Promise<Layout> {
  // A graph's nodes are all of its root's type.
  return layOutAll([root], root.id.toString(), options as LayoutOptions);
}

/** The same for several roots at once. `subject` is what to call them in an error. */
export async function layOutAll(
  roots: readonly LayoutNode[],
  subject: string,
  options: LayoutOptions,
): Promise<Layout> {
  try {
    options.signal?.throwIfAborted();
    mkdirSync(options.folder, { recursive: true });
    const folder = realpathSync(options.folder);
    const { hashes, scripted } = await readAhead(roots, options);
    const plan = planOf(roots, { ...options, hashes, scripted });
    const units = plan.units.map(({ name }) => name);
    await options.leases?.hold(units);
    const missing = plan.units.filter(({ name }) => !existsSync(join(folder, name)));
    if (missing.length > 0) await make(missing, { ...options, folder, plan, scripted });
    const folders = new Map(
      Array.from(plan.nodes, (node) => {
        const path = resolve(folder, plan.packageFolderOf(node));
        return [node, scripted.size > 0 && node.lentFrom === undefined ? realpathSync(path) : path];
      }),
    );
    return { folder, folders, units };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw asFileFailure(error, `lay out ${subject}`);
  }
}

export function planOf(
  roots: readonly LayoutNode[],
  { hashes, scripted, editsOf }: ContentOptions & ReadAhead,
): LayoutPlan {
  return new LayoutPlan(
    roots,
    (node) => node.integrity ?? hashes.get(node),
    (node) => (scripted.has(node) ? buildTarget() : undefined),
    (node) => (hasContent(node) ? editsOf?.(node) : undefined),
  );
}

async function make(units: readonly Unit[], job: Job): Promise<void> {
  const { folder, plan, scripted } = job;
  const staging = join(folder, ownedName());
  const sited = units.map((unit) => {
    const needsBuild = unit.members.some((node) => scripted.has(node));
    return { ...unit, site: needsBuild ? newBuildSite(unit.name) : unit.name };
  });
  try {
    const placed = await stage(sited, staging, job);
    reportSkipped(placed, job);
    job.onStaged?.((node) => resolve(folder, plan.packageFolderOf(node)));
    // Dependencies go first, so that a folder which exists has all that it links to, and so has a script.
    for (const unit of sited) {
      job.signal?.throwIfAborted();
      const { name, members, site } = unit;
      const recordOf = (node: LayoutNode): MemberRecord | [] => {
        const integrity = placed.get(node)?.integrity;
        if (!integrity) return [];
        const built = isWritable(node, job) || undefined;
        return { id: node.id.toString(), integrity, folder: relative(name, plan.packageFolderOf(node)), built };
      };
      writeUnitRecord(join(staging, name), members.flatMap(recordOf));
      if (site === name) moveIntoPlace(join(staging, name), join(folder, name));
      else if (!existsSync(join(folder, name))) await build(unit, staging, job);
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** Fills `staging` with the units' files and links. Returns the content of each node that has any. */
async function stage(units: readonly SitedUnit[], staging: string, job: Job): Promise<Map<LayoutNode, StoredBundle>> {
  const { folder, plan, contentOf, onProgress, signal } = job;
  const placer = new FilePlacer();
  const members = units.flatMap((unit) => unit.members.map((node) => ({ unit, node })));
  const total = members.filter(({ node }) => hasContent(node)).length;
  const placed = new Map<LayoutNode, StoredBundle>();
  await forEachAtOnce(members, signal, async ({ unit, node }) => {
    const content = hasContent(node) ? await contentOf(node) : undefined;
    const packageFolder = join(staging, plan.packageFolderOf(node));
    mkdirSync(packageFolder, { recursive: true });
    if (content) placer.placeBundle(content, packageFolder, { writable: isWritable(node, job) });
    for (const { path, target } of plan.linksOf(node)) {
      const [from, to] = [locate(folder, unit, path), locate(folder, unit, target)];
      link(join(staging, path), { from, to, isLent: isAbsolute(target) });
    }
    if (!content) return;
    placed.set(node, content);
    onProgress?.({ node, done: placed.size, total });
  });
  return placed;
}

/** Moves a staged unit to its site, where its links are right, and runs its install scripts there. */
async function build(unit: SitedUnit, staging: string, job: Job): Promise<void> {
  const { folder, plan, scripted, leases, onBuild, signal } = job;
  const folderOf = (node: LayoutNode): string => locate(folder, unit, plan.packageFolderOf(node));
  await leases?.hold([unit.site]);
  renameSync(join(staging, unit.name), join(folder, unit.site));
  try {
    for (const node of unit.members) {
      const content = scripted.get(node);
      if (!content) continue;
      onBuild?.(node.id.toString());
      const shims = join(staging, ownedName());
      const dependencies = dependenciesOf(node).map(folderOf);
      await runInstallScripts(content, folderOf(node), { dependencies, shims, signal });
    }
    adoptBuildSite(folder, unit.name, unit.site);
  } finally {
    if (siteOf(folder, unit.name) !== unit.site) rmSync(join(folder, unit.site), { recursive: true, force: true });
  }
}

/** Where a path of the plan will be, as seen from inside a unit. */
function locate(folder: string, { name, site }: SitedUnit, path: string): string {
  return resolve(folder, path.startsWith(name + sep) ? site + path.slice(name.length) : path);
}

/** Makes a link at `staged` that will be right once it has moved to `from`. */
function link(staged: string, { from, to, isLent }: { from: string; to: string; isLent: boolean }): void {
  mkdirSync(dirname(staged), { recursive: true });
  try {
    // On Windows a symbolic link needs a privilege. A junction needs none, but cannot be relative.
    if (process.platform === "win32") symlinkSync(to, staged, "junction");
    else symlinkSync(isLent ? to : relative(dirname(from), to), staged);
  } catch (error) {
    // The tarball ships its own copy there.
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

function moveIntoPlace(staged: string, destination: string): void {
  try {
    renameSync(staged, destination);
  } catch (error) {
    // Another process was faster, and by its name its folder is the same as ours.
    if (!existsSync(destination)) throw error;
  }
}
