import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { breadthFirst } from "../../resolver/graph.js";
import type { ResolvedNode } from "../../resolver/node.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { Leases } from "../../storage/home/leases.js";
import { ownedName } from "../../storage/home/owner.js";
import { FilePlacer } from "./file-placer.js";
import { dependenciesOf, LayoutPlan, type Unit } from "./layout-plan.js";
import { type MemberRecord, writeUnitRecord } from "./unit-record.js";

const BUNDLES_AT_ONCE = 16;

export interface LayoutOptions<Context> {
  /** Where the nodes go. Any number of resolutions and processes may share it. */
  readonly folder: string;
  /** Asked only for a node that has a storage and is not laid out yet. */
  readonly contentOf: (node: ResolvedNode<Context>) => Promise<StoredBundle>;
  /** Those of the home that `folder` is in, if it is. They keep a prune from what this process uses. */
  readonly leases?: Leases | undefined;
  /** Called after each bundle that had to be laid out. `total` counts only those. */
  readonly onProgress?: ((progress: LayoutProgress<Context>) => void) | undefined;
}

export interface LayoutProgress<Context> {
  readonly node: ResolvedNode<Context>;
  readonly done: number;
  readonly total: number;
}

export interface Layout<Context> {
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
    const learned = await learnMissingHashes(root, options);
    const plan = new LayoutPlan(root, (node) => node.integrity ?? learned.get(node));
    const units = plan.units.map(({ name }) => name);
    await options.leases?.hold(units);
    const missing = plan.units.filter(({ name }) => !existsSync(join(folder, name)));
    if (missing.length > 0) await build(missing, plan, { ...options, folder });
    const folders = new Map(Array.from(plan.nodes, (node) => [node, resolve(folder, plan.packageFolderOf(node))]));
    return { folders, units };
  } catch (error) {
    throw asFileFailure(error, `lay out ${root.id.toString()}`);
  }
}

/** A folder is named by its content, so a bundle that was listed with no hash has to be fetched to be named. */
async function learnMissingHashes<Context>(
  root: ResolvedNode<Context>,
  { contentOf }: LayoutOptions<Context>,
): Promise<Map<ResolvedNode<Context>, string>> {
  const learned = new Map<ResolvedNode<Context>, string>();
  const unnamed = [...breadthFirst([root], dependenciesOf)].filter((node) => hasContent(node) && !node.integrity);
  await forEachAtOnce(unnamed, async (node) => {
    learned.set(node, (await contentOf(node)).integrity);
  });
  return learned;
}

async function build<Context>(
  units: readonly Unit<Context>[],
  plan: LayoutPlan<Context>,
  { folder, contentOf, onProgress }: LayoutOptions<Context>,
): Promise<void> {
  const staging = join(folder, ownedName());
  const placer = new FilePlacer();
  const nodes = units.flatMap(({ members }) => members);
  const total = nodes.filter(hasContent).length;
  const placed = new Map<ResolvedNode<Context>, string>();
  try {
    await forEachAtOnce(nodes, async (node) => {
      const content = hasContent(node) ? await contentOf(node) : undefined;
      const packageFolder = join(staging, plan.packageFolderOf(node));
      mkdirSync(packageFolder, { recursive: true });
      if (content) placer.placeBundle(content, packageFolder);
      for (const { path, target } of plan.linksOf(node)) {
        link(join(staging, path), { from: join(folder, path), to: resolve(folder, target) });
      }
      if (!content) return;
      placed.set(node, content.integrity);
      onProgress?.({ node, done: placed.size, total });
    });
    // Dependencies go first, so that a folder which exists has all that it links to.
    for (const { name, members } of units) {
      const recordOf = (node: ResolvedNode<Context>): MemberRecord | [] => {
        const integrity = placed.get(node);
        return integrity
          ? { id: node.id.toString(), integrity, folder: relative(name, plan.packageFolderOf(node)) }
          : [];
      };
      writeUnitRecord(join(staging, name), members.flatMap(recordOf));
      moveIntoPlace(join(staging, name), join(folder, name));
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

function hasContent({ storage, lentFrom }: ResolvedNode): boolean {
  return storage !== undefined && lentFrom === undefined;
}

/** Makes a link at `staged` that will be right once it has moved to `from`. */
function link(staged: string, { from, to }: { from: string; to: string }): void {
  mkdirSync(dirname(staged), { recursive: true });
  try {
    // On Windows a symbolic link needs a privilege. A junction needs none, but cannot be relative.
    if (process.platform === "win32") symlinkSync(to, staged, "junction");
    else symlinkSync(relative(dirname(from), to), staged);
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
