import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { breadthFirst } from "../../resolver/graph.js";
import type { ResolvedNode } from "../../resolver/node.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { Leases } from "../../storage/home/leases.js";
import { ownedName } from "../../storage/home/owner.js";
import { adoptBuildSite, newBuildSite, siteOf } from "./build-site.js";
import { FilePlacer } from "./file-placer.js";
import { buildTarget, type InstallScriptOptions, installScriptsOf, runInstallScripts } from "./install-scripts.js";
import { dependenciesOf, LayoutPlan, type Unit } from "./layout-plan.js";
import { type MemberRecord, writeUnitRecord } from "./unit-record.js";

const BUNDLES_AT_ONCE = 16;

export interface LayoutOptions<Context> extends InstallScriptOptions {
  /** Where the nodes go. Any number of resolutions and processes may share it. */
  readonly folder: string;
  /** Asked only for a node that has content, and is not laid out yet or is allowed its scripts. */
  readonly contentOf: (node: ResolvedNode<Context>) => Promise<StoredBundle>;
  /** Those of the home that `folder` is in, if it is. They keep a prune from what this process uses. */
  readonly leases?: Leases | undefined;
  /** Called after each bundle that had to be laid out. `total` counts only those. */
  readonly onProgress?: ((progress: LayoutProgress<Context>) => void) | undefined;
  /** Called before the install scripts of a bundle run. */
  readonly onBuild?: ((id: string) => void) | undefined;
}

export interface LayoutProgress<Context> {
  readonly node: ResolvedNode<Context>;
  readonly done: number;
  readonly total: number;
}

interface Job<Context> extends LayoutOptions<Context> {
  readonly plan: LayoutPlan<Context>;
  /** The nodes whose install scripts run. */
  readonly scripted: ReadonlyMap<ResolvedNode<Context>, StoredBundle>;
}

interface SitedUnit<Context> extends Unit<Context> {
  /** The name of the folder that will hold it. Only a unit with scripts to run has one that is not its own. */
  readonly site: string;
}

export interface Layout<Context> {
  /** The real path of the folder that the units are in. */
  readonly folder: string;
  /** Each node's real package folder. That of a root with no storage is empty, but imports resolve from it. */
  readonly folders: ReadonlyMap<ResolvedNode<Context>, string>;
  /** The names of what it takes up in the layout's folder, each after those that it links to. */
  readonly units: readonly string[];
}

/** Lays out all that `root` reaches as folders and links, from which Node loads it unaided. */
export async function layOut<Context>(
  root: ResolvedNode<Context>,
  options: LayoutOptions<Context>,
): Promise<Layout<Context>> {
  try {
    mkdirSync(options.folder, { recursive: true });
    const folder = realpathSync(options.folder);
    const { hashes, scripted } = await readAhead(root, options);
    const plan = new LayoutPlan(
      root,
      (node) => node.integrity ?? hashes.get(node),
      (node) => (scripted.has(node) ? buildTarget() : undefined),
    );
    const units = plan.units.map(({ name }) => name);
    await options.leases?.hold(units);
    const missing = plan.units.filter(({ name }) => !existsSync(join(folder, name)));
    if (missing.length > 0) await make(missing, { ...options, folder, plan, scripted });
    const folders = new Map(
      Array.from(plan.nodes, (node) => {
        const path = resolve(folder, plan.packageFolderOf(node));
        return [node, scripted.size > 0 ? realpathSync(path) : path];
      }),
    );
    return { folder, folders, units };
  } catch (error) {
    throw asFileFailure(error, `lay out ${root.id.toString()}`);
  }
}

/** Fetches the bundles that cannot be named unread: those listed with no hash, and those whose scripts may run. */
async function readAhead<Context>(
  root: ResolvedNode<Context>,
  { contentOf, allowScripts = [] }: LayoutOptions<Context>,
): Promise<{ hashes: Map<ResolvedNode<Context>, string>; scripted: Job<Context>["scripted"] }> {
  const hashes = new Map<ResolvedNode<Context>, string>();
  const scripted = new Map<ResolvedNode<Context>, StoredBundle>();
  const isAllowed = ({ id }: ResolvedNode<Context>): boolean => allowScripts.includes(id.packageName);
  const nodes = [...breadthFirst([root], dependenciesOf)].filter(hasContent);
  const unnamed = nodes.filter((node) => !node.integrity || isAllowed(node));
  await forEachAtOnce(unnamed, async (node) => {
    const content = await contentOf(node);
    hashes.set(node, content.integrity);
    if (isAllowed(node) && installScriptsOf(content).length > 0) scripted.set(node, content);
  });
  return { hashes, scripted };
}

async function make<Context>(units: readonly Unit<Context>[], job: Job<Context>): Promise<void> {
  const { folder, plan, scripted } = job;
  const staging = join(folder, ownedName());
  const sited = units.map((unit) => {
    const needsBuild = unit.members.some((node) => scripted.has(node));
    return { ...unit, site: needsBuild ? newBuildSite(unit.name) : unit.name };
  });
  try {
    const placed = await stage(sited, staging, job);
    const skipped = [...placed].filter(
      ([node, content]) => !scripted.has(node) && installScriptsOf(content).length > 0,
    );
    if (skipped.length > 0) job.onScriptsSkipped?.([...new Set(skipped.map(([{ id }]) => id.toString()))].sort());
    // Dependencies go first, so that a folder which exists has all that it links to, and so has a script.
    for (const unit of sited) {
      const { name, members, site } = unit;
      const recordOf = (node: ResolvedNode<Context>): MemberRecord | [] => {
        const integrity = placed.get(node)?.integrity;
        if (!integrity) return [];
        const built = scripted.has(node) || undefined;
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
async function stage<Context>(
  units: readonly SitedUnit<Context>[],
  staging: string,
  { folder, plan, scripted, contentOf, onProgress }: Job<Context>,
): Promise<Map<ResolvedNode<Context>, StoredBundle>> {
  const placer = new FilePlacer();
  const members = units.flatMap((unit) => unit.members.map((node) => ({ unit, node })));
  const total = members.filter(({ node }) => hasContent(node)).length;
  const placed = new Map<ResolvedNode<Context>, StoredBundle>();
  await forEachAtOnce(members, async ({ unit, node }) => {
    const content = hasContent(node) ? await contentOf(node) : undefined;
    const packageFolder = join(staging, plan.packageFolderOf(node));
    mkdirSync(packageFolder, { recursive: true });
    if (content) placer.placeBundle(content, packageFolder, { writable: scripted.has(node) });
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
async function build<Context>(unit: SitedUnit<Context>, staging: string, job: Job<Context>): Promise<void> {
  const { folder, plan, scripted, leases, onBuild } = job;
  const { commandsOf, writeShims } = await import("./commands.js");
  const folderOf = (node: ResolvedNode<Context>): string => locate(folder, unit, plan.packageFolderOf(node));
  await leases?.hold([unit.site]);
  renameSync(join(staging, unit.name), join(folder, unit.site));
  try {
    for (const node of unit.members) {
      const content = scripted.get(node);
      if (!content) continue;
      onBuild?.(node.id.toString());
      const shims = join(staging, ownedName());
      // The hash names this Node's ABI, whichever Node the PATH has.
      writeShims(shims, commandsOf(dependenciesOf(node), folderOf).set("node", [process.execPath]));
      await runInstallScripts(content, folderOf(node), shims);
    }
    adoptBuildSite(folder, unit.name, unit.site);
  } finally {
    if (siteOf(folder, unit.name) !== unit.site) rmSync(join(folder, unit.site), { recursive: true, force: true });
  }
}

/** Where a path of the plan will be, as seen from inside a unit. */
function locate<Context>(folder: string, { name, site }: SitedUnit<Context>, path: string): string {
  return resolve(folder, path.startsWith(name + sep) ? site + path.slice(name.length) : path);
}

function hasContent({ storage, lentFrom }: ResolvedNode): boolean {
  return storage !== undefined && lentFrom === undefined;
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

/** After a failure it starts no more, but waits for those under way, so that the caller can clean up after them. */
async function forEachAtOnce<Item>(items: readonly Item[], act: (item: Item) => Promise<void>): Promise<void> {
  const waiting = items.values();
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (const item of waiting) {
      if (failures.length > 0) return;
      await act(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: BUNDLES_AT_ONCE }, work));
  if (failures.length > 0) throw failures[0];
}
