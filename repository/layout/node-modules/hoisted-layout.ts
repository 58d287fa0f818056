// The hoisted layout: real folders, nested as npm's. This brings the disk in line with the plan.
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate as yieldToSignals } from "node:timers/promises";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { ownedName } from "../../../concurrency/owned-files.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { breadthFirst, stronglyConnected } from "../../../resolver/model/graph.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import {
  damagedAmong,
  downloadingAhead,
  forEachConcurrently,
  hasContent,
  isWritable,
  prefetch,
  type Prefetched,
  SkipReport,
} from "../contents.js";
import { FilePlacer } from "../file-placer.js";
import { type LayoutOptions, planOf } from "../layout.js";
import { type LayoutNode, valueFor } from "../layout-node.js";
import { dependenciesOf, type LayoutPlan } from "../layout-plan.js";
import { commandsOf, fillBinFolder } from "./bin-folder.js";
import { type FolderEditor, isFolder } from "./folder-editor.js";
import { type InstalledEntries, replaceMembers } from "./former-members.js";
import { type HoistedFolder, planHoisted, realPlace, type SplitPeer } from "./hoisted-plan.js";
import { HoistedRecord } from "./hoisted-record.js";
import type { Project, ProjectGraph } from "./project-graph.js";
import { HOISTED_RECORD } from "./records.js";
import { hasOtherInstall, packageOf, takeOver } from "./take-over.js";
import { keepOnly } from "./units.js";

interface HoistedOptions extends Omit<LayoutOptions, "folder" | "onStaged"> {
  readonly onSplitPeer?: ((peer: SplitPeer) => void) | undefined;
  readonly onPlaced?: ((key: string, folder: string) => void) | undefined;
}

/** Returns the identifiers of the installed bundles. */
export async function installHoisted(
  editor: FolderEditor,
  graph: ProjectGraph,
  options: HoistedOptions,
): Promise<string[]> {
  const projects = [graph.root, ...graph.members].map(({ node }) => node);
  const prefetched = await prefetch(projects, options);
  return new HoistedInstall(editor, graph, { ...options, ...prefetched }).run();
}

class HoistedInstall {
  readonly #projects: ReadonlyMap<LayoutNode, Project>;
  readonly #nodes: readonly LayoutNode[];
  readonly #record: HoistedRecord;
  readonly #contents: Map<LayoutNode, StoredBundle>;
  /** The packages in each tarball's own node_modules, by `#contentKey`. */
  readonly #inTarball = new Map<string, readonly string[]>();
  readonly #shipped = new Map<LayoutNode, ReadonlySet<string>>();
  readonly #placer = new FilePlacer();
  #units: LayoutPlan | undefined;

  constructor(
    private readonly editor: FolderEditor,
    private readonly graph: ProjectGraph,
    private readonly options: HoistedOptions & Prefetched,
  ) {
    this.#projects = new Map([graph.root, ...graph.members].map((project) => [project.node, project]));
    this.#nodes = [...breadthFirst(this.#projects.keys(), dependenciesOf)];
    this.#record = new HoistedRecord(graph.layoutFolder);
    this.#contents = new Map(options.scripted);
    for (const { content, shipped } of this.#record.entries) this.#inTarball.set(content, shipped);
  }

  async run(): Promise<string[]> {
    const { editor, graph, options } = this;
    await this.#fetch(this.#nodes.filter((node) => !this.#inTarball.has(this.#contentKey(node))));
    const { places, splitPeers } = planHoisted(graph, (node) => this.#shippedBy(node));
    const packages = places.filter(({ node }) => !this.#projects.has(node));
    const stale = await this.#staleAmong(packages);
    // Everything is fetched before the disk changes, so that a failed download leaves the old install working.
    await this.#fetch(Array.from(stale, ({ node }) => node));

    editor.confirmLock();
    this.#record.markObsoleteExcept(packages.map(({ folder }) => folder));
    for (const place of stale) this.#setEntry(place, undefined);
    this.#record.save();

    const projectPlaces = new Map(places.slice(0, this.#projects.size).map((place) => [place.node, place]));
    const installed = ({ node }: Project): InstalledEntries => installedIn(valueFor(projectPlaces, node));
    await replaceMembers(editor, graph, installed, () => this.#arrange(places, stale));
    keepOnly(editor, graph.layoutFolder, [HOISTED_RECORD]);
    editor.confirmLock();
    this.#record.forgetObsolete();
    const unbuilt = new Set([...stale].filter(({ node }) => options.scripted.has(node)));
    for (const place of stale) if (!unbuilt.has(place)) this.#setEntry(place, this.#stampOf(place));
    this.#record.save();

    const placed = new Set([...stale].map(({ node }) => node).filter(hasContent));
    const skipped = new SkipReport(options);
    for (const node of placed) skipped.note(node, valueFor(this.#contents, node));
    skipped.send();
    await this.#fillBinFolders(places);
    await this.#build(unbuilt);
    // An install script may create a command's file, or replace it with a native program.
    await this.#fillBinFolders(new Set([...unbuilt].flatMap((place) => [place, place.parent ?? place])));
    for (const { node, folder } of places) options.strayImports?.check(node, folder);
    for (const { node, folder } of places) options.onPlaced?.(node.key, folder);
    for (const peer of splitPeers) options.onSplitPeer?.(peer);
    return packages.map(({ node }) => node.id.toString());
  }

  async #fetch(nodes: readonly LayoutNode[]): Promise<void> {
    const distinct = [...new Set(nodes)].filter(hasContent);
    const contentOf = downloadingAhead(distinct, this.options);
    await forEachConcurrently(distinct, this.options.signal, async (node) => {
      const content = this.#contents.get(node) ?? (await contentOf(node));
      this.#contents.set(node, content);
      const shipped = content.files.flatMap(({ path }) => shippedPackageOf(path) ?? []);
      this.#inTarball.set(this.#contentKey(node), [...new Set(shipped)]);
    });
  }

  #contentKey(node: LayoutNode): string {
    return [node.integrity ?? this.options.hashes.get(node), node.patch?.hash].join();
  }

  /** The packages in a node's tarball that are kept. A resolved dependency replaces a package of the same name. */
  #shippedBy(node: LayoutNode): ReadonlySet<string> {
    let shipped = this.#shipped.get(node);
    if (!shipped) {
      const names = hasContent(node) ? this.#inTarball.get(this.#contentKey(node)) : undefined;
      shipped = new Set(names?.filter((name) => !node.dependencies.has(name)));
      this.#shipped.set(node, shipped);
    }
    return shipped;
  }

  async #staleAmong(packages: readonly HoistedFolder[]): Promise<Set<HoistedFolder>> {
    if (hasOtherInstall(this.graph.root.modules)) return new Set(packages);
    const real = new Set<HoistedFolder>();
    const isIntact = (place: HoistedFolder): boolean => {
      const { node, folder, parent = place } = place;
      const folders = new Set([modulesOf(parent), dirname(folder), folder]);
      if (!(real.has(parent) || this.#projects.has(parent.node)) || ![...folders].every(isFolder)) return false;
      real.add(place);
      const stamp = this.#record.get(folder)?.stamp;
      if (stamp === undefined || stamp !== this.#stampOf(place)) return false;
      return [...this.#shippedBy(node)].every((name) => existsSync(join(modulesOf(place), name)));
    };
    const intact = new Set(packages.filter(isIntact));
    if (this.options.checksFiles)
      for (const place of await damagedAmong([...intact], this.options)) intact.delete(place);
    return new Set(packages.filter((place) => !intact.has(place)));
  }

  /** Includes the package.json on disk, to notice a package that was swapped. Undefined if that file is missing. */
  #stampOf({ node, folder }: HoistedFolder): string | undefined {
    const { options } = this;
    const manifest = join(folder, "package.json");
    if (!existsSync(manifest) || isFolder(manifest)) return undefined;
    // As in the linked layout, scripts run again when anything that they could import has changed.
    const build = options.scripted.has(node) && (this.#units ??= planOf(this.#nodes, options)).packageFolderOf(node);
    return createHash("sha256")
      .update(JSON.stringify([this.#contentKey(node), [...this.#shippedBy(node)], build]))
      .update(isWritable(node, options) ? `writable ${options.editsOf?.(node) ?? ""}` : readWholeFile(manifest))
      .update(options.copyFiles ? "copied" : "")
      .digest("base64url");
  }

  async #arrange(places: readonly HoistedFolder[], stale: ReadonlySet<HoistedFolder>): Promise<void> {
    const { editor, options } = this;
    for (const place of places) {
      const { node, children, found } = place;
      if (stale.has(place)) {
        await yieldToSignals();
        options.signal?.throwIfAborted();
        this.#replace(place);
      }
      const project = this.#projects.get(node);
      if (project) takeOver(editor, project, { wanted: children, passing: found });
      else this.#prune(place, stale.has(place));
      for (const [slot, { linkTo }] of children) {
        const path = editor.makeRoomFor(modulesOf(place), slot);
        if (linkTo) editor.ensureLink(path, linkTo.folder);
      }
    }
  }

  /** Gives a folder new files. The packages nested in it are places of their own, and stay. */
  #replace(place: HoistedFolder): void {
    const { editor } = this;
    const { node, folder, children } = place;
    editor.ensureFolder(folder);
    editor.beginChange();
    const keepsModules = children.size > 0 && isFolder(modulesOf(place));
    for (const name of readdirSync(folder)) {
      if (name !== "node_modules" || !keepsModules) editor.remove(join(folder, name));
    }
    if (keepsModules) {
      editor.prunePackages(modulesOf(place), (name) => children.has(name));
      for (const name of readdirSync(modulesOf(place))) {
        if (name.startsWith(".")) editor.remove(join(modulesOf(place), name));
      }
    }
    const content = this.#contents.get(node);
    if (!content) return;
    const isCopied = this.options.copyFiles === true || isWritable(node, this.options);
    this.#placer.place({ id: node.id.toString(), folder, files: withoutReplaced(content, node).files, isCopied });
  }

  #prune(place: HoistedFolder, isNew: boolean): void {
    const { node, children, found } = place;
    const modules = modulesOf(place);
    if (children.size > 0) this.editor.ensureFolder(modules);
    else if (isNew || !isFolder(modules)) return;
    // Some scripts install packages of their own.
    const isBuilt = (name: string): boolean =>
      this.options.scripted.has(node) &&
      !found.has(name) &&
      isFolder(join(modules, name)) &&
      !this.#record.get(join(modules, name));
    this.editor.prunePackages(
      modules,
      (name) => children.has(name) || this.#shippedBy(node).has(name) || isBuilt(name),
    );
  }

  async #fillBinFolders(places: Iterable<HoistedFolder>): Promise<void> {
    for (const place of places) {
      const { node, children } = place;
      const modules = modulesOf(place);
      if (!isFolder(modules)) continue;
      const own = [...node.dependencies.keys()].flatMap((slot) => children.get(slot) ?? []);
      const providers = Array.from(new Set([...own, ...children.values()]), (child) => ({
        folder: realPlace(child).folder,
        lentFrom: child.node.lentFrom,
      }));
      const shipped = Array.from(this.#shippedBy(node), (name) => shippedCommandsIn(join(modules, name)));
      const commands = new Map([...shipped.flat(), ...commandsOf(providers)]);
      await fillBinFolder(this.editor, join(modules, ".bin"), commands);
      this.editor.removeIfEmpty(modules);
    }
  }

  /** Dependencies go first. Each copy of a bundle is built where it is. */
  async #build(unbuilt: ReadonlySet<HoistedFolder>): Promise<void> {
    const { scripted, onBuild, signal } = this.options;
    const needs = ({ node, found }: HoistedFolder): HoistedFolder[] =>
      node.lentFrom === undefined
        ? [...node.dependencies.keys()].flatMap((slot) => found.get(slot) ?? []).map(realPlace)
        : [];
    for (const place of stronglyConnected(unbuilt, needs).flat()) {
      if (!unbuilt.has(place)) continue;
      signal?.throwIfAborted();
      onBuild?.(place.node.id.toString());
      const shims = join(this.graph.layoutFolder, ownedName());
      try {
        const dependencies = needs(place).map(({ folder }) => folder);
        const { runInstallScripts } = await import("../bundle-scripts.js");
        const bundle = withoutReplaced(valueFor(scripted, place.node), place.node);
        await runInstallScripts(bundle, place.folder, { dependencies, shims, signal });
      } finally {
        removeTree(shims);
      }
      this.editor.confirmLock();
      this.#setEntry(place, this.#stampOf(place));
      this.#record.save();
    }
  }

  #setEntry({ node, folder }: HoistedFolder, stamp: string | undefined): void {
    const content = this.#contentKey(node);
    const shipped = this.#inTarball.get(content) ?? [];
    this.#record.set(folder, { id: node.id.toString(), content, shipped, stamp });
  }
}

function modulesOf({ folder }: HoistedFolder): string {
  return join(folder, "node_modules");
}

function installedIn({ children }: HoistedFolder): InstalledEntries {
  const names = [...children.keys()];
  const isLink = (name: string): boolean => children.get(name)?.linkTo !== undefined;
  return { links: names.filter(isLink), folders: names.filter((name) => !isLink(name)) };
}

/** A resolved dependency takes the place of the tarball's own package of that name. */
function withoutReplaced<Content extends StoredBundle>(content: Content, { dependencies }: LayoutNode): Content {
  return { ...content, files: content.files.filter(({ path }) => !dependencies.has(shippedPackageOf(path) ?? "")) };
}

/** For a path in a tarball: the package in the tarball's own node_modules that the file belongs to, if any. */
function shippedPackageOf(path: string): string | undefined {
  const prefix = "node_modules/";
  return path.startsWith(prefix) && path[prefix.length] !== "." ? packageOf(path.slice(prefix.length)) : undefined;
}

function shippedCommandsIn(folder: string): [name: string, file: string][] {
  try {
    return [...commandsOf([{ folder }])];
  } catch {
    // A folder inside a tarball's node_modules was never validated, and need not be a package.
    return [];
  }
}
