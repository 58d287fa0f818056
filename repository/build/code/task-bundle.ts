import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { isAbsolute, join, posix, relative, sep } from "node:path";
import { messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ContentProvider } from "../../content-provider.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { fingerprintOf, manifestIn } from "../../layout/package-folder.js";
import { digestOf } from "../digest.js";
import type { Task } from "../task.js";
import { importModule, loadModule, staleFilesOf, staleWarning } from "./load-module.js";
import { scanModules } from "./module-graph.js";
import { packagesBelow, stampOf } from "./packages.js";
import { isTask } from "./task-code.js";
import type { FinderOptions } from "./task-finder.js";
import { type Exports, TaskObjects } from "./task-objects.js";

export interface BundleIdentity {
  readonly node: LayoutNode;
  /** Its name, with the version unless that is the project's. */
  readonly key: string;
  /** The specs that lead to it from the project, each as the bundle before it would ask. */
  readonly route: readonly string[];
}

interface Place {
  readonly file: string;
  readonly exported: string;
}

export interface BundleDescription {
  readonly places: ReadonlyMap<string, Place>;
  readonly fingerprint: string;
}

/** One version of a bundle. It is laid out and imported only when one of its tasks has to run. */
export class TaskBundle implements BundleIdentity {
  readonly node: LayoutNode;
  readonly key: string;
  readonly route: readonly string[];
  readonly objects = new TaskObjects();
  /** The name under `rookery.tasks` of each such task whose module is loaded. */
  readonly listedNames = new Map<Task, string>();
  readonly #modules = new Map<string, Promise<Exports>>();
  #description: Promise<BundleDescription> | undefined;
  #folder: Promise<string> | undefined;

  constructor(
    identity: BundleIdentity,
    private readonly projectFolder: string,
    private readonly contents: ContentProvider,
    private readonly options: FinderOptions,
  ) {
    ({ node: this.node, key: this.key, route: this.route } = identity);
  }

  describe(): Promise<BundleDescription> {
    return (this.#description ??= this.#describe());
  }

  folder(): Promise<string> {
    return (this.#folder ??= this.#layOut());
  }

  /** Throws, listing the tasks, if there is none of that name. */
  async placeOf(name: string): Promise<Place> {
    const { places } = await this.describe();
    const place = places.get(name);
    if (place) return place;
    const known = places.size > 0 ? `Its tasks are ${[...places.keys()].sort().join(", ")}` : "It has none";
    throw new RookeryError("TASK_NOT_FOUND", `${this.node.id.toString()} has no task ${quote(name)}. ${known}`, {
      hint: "A bundle lists its tasks under rookery.tasks in its package.json.",
    });
  }

  async loadTask(name: string): Promise<Task> {
    const { file, exported } = await this.placeOf(name);
    const loading = this.#modules.get(file) ?? this.#import(file);
    this.#modules.set(file, loading);
    const exports = await loading;
    const task = exports[exported];
    if (isTask(task)) return task;
    const subject = `The task ${this.node.id.toString()}#${name} is the export ${quote(exported)} of ${file}`;
    throw new RookeryError("INVALID_TASK", `${subject}, which ${task === undefined ? "is missing" : "is no task"}`, {
      hint: "A task is an object with a run function.",
    });
  }

  async #describe(): Promise<BundleDescription> {
    const { lentFrom, id } = this.node;
    const manifest = lentFrom ? manifestIn(lentFrom, id.packageName) : (await this.contents.of(this.node)).manifest;
    const places = new Map(Array.from(manifest?.rookery.tasks ?? [], ([name, text]) => [name, parsePlace(text)]));
    const nodes = [...breadthFirst([this.node], dependenciesOf)];
    const indexes = new Map(nodes.map((node, index) => [node, index]));
    const contents = nodes.map((node) => [
      node.id,
      node.lentFrom === undefined ? contentHashOf(node) : this.#linkedContent(node.lentFrom),
      this.contents.allowance.verdictOn(node) === "run",
      Array.from(node.dependencies, ([slot, edge]) => [slot, indexes.get(edge.node)]),
    ]);
    // This process may still run the old code of a linked bundle.
    const loaded: string[] = [];
    for (const { file } of places.values()) {
      if (lentFrom === undefined || !existsSync(join(lentFrom, file))) continue;
      const graph = await scanModules(join(lentFrom, file));
      const stale = staleFilesOf(graph);
      if (stale.length > 0) this.options.onWarning?.(staleWarning(stale));
      loaded.push(stale.length > 0 ? randomUUID() : graph.fingerprint);
    }
    return { places, fingerprint: digestOf([contents, loaded]) };
  }

  #linkedContent(folder: string): unknown {
    // The files of a package that holds the project include the build's own outputs.
    const files = isWithin(folder, this.projectFolder) ? "" : fingerprintOf(folder);
    return [files, packagesBelow(realpathSync(folder)).map(stampOf)];
  }

  async #layOut(): Promise<string> {
    const { node, contents, options } = this;
    if (node.lentFrom !== undefined) return realpathSync(node.lentFrom);
    const { folders } = await contents.layOutInHome(node, (ids) => {
      options.onWarning?.(contents.allowance.skipped(ids, breadthFirst([node], dependenciesOf)));
    });
    const folder = folders.get(node);
    if (folder === undefined) throw new Error("The root is always laid out");
    return folder;
  }

  async #import(file: string): Promise<Exports> {
    const folder = await this.folder();
    const path = join(folder, file);
    const subject = `${file} of ${this.node.id.toString()}`;
    if (!isWithin(folder, path) || !existsSync(path)) {
      throw new RookeryError("INVALID_TASK", `rookery.tasks names ${subject}, which is no file of that bundle`);
    }
    let exports: Exports;
    try {
      const isLinked = this.node.lentFrom !== undefined;
      exports = isLinked ? (await loadModule(await scanModules(path))).exports : await importModule(path);
    } catch (cause) {
      throw new RookeryError("INVALID_TASK", `Cannot load ${subject}: ${messageOf(cause)}`, { cause });
    }
    this.objects.addModule(folder, file, exports, [readFileSync(path, "utf8")]);
    for (const [name, place] of (await this.describe()).places) {
      const task = place.file === file ? exports[place.exported] : undefined;
      if (isTask(task) && !this.listedNames.has(task)) this.listedNames.set(task, name);
    }
    return exports;
  }
}

function contentHashOf({ integrity, locator, patch }: LayoutNode): unknown {
  const hash = integrity ?? locator;
  return patch ? [hash, patch.hash] : hash;
}

/** `./file.js#export`, where the export is `default` unless it is named. */
function parsePlace(text: string): Place {
  const [, file = text, exported] = /^(.*)#([^#]*)$/s.exec(text) ?? [];
  return { file: posix.normalize(file), exported: exported || "default" };
}

function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}
