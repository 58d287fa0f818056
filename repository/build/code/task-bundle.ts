import { randomUUID } from "node:crypto";
import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, join, posix, relative, sep } from "node:path";
import { messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { rookeryVersion } from "../../../bundle/platform.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { ContentProvider } from "../../content-provider.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { fingerprintOf, manifestIn } from "../../layout/package-folder.js";
import { isRookeryPeer } from "../../project/workspace/rookery-peer.js";
import { OutcomeCache } from "../outcome-cache.js";
import type { BuildOptions } from "../report.js";
import type { Task } from "../task.js";
import { importModule, loadModule, staleFilesOf, staleWarning } from "./load-module.js";
import { scanModules } from "./module-graph.js";
import { stampsOfDependencyTree } from "./packages.js";
import { isTask } from "./task-code.js";
import { type ModuleExports, TaskObjects } from "./task-objects.js";

export type TaskBundleOptions = Pick<BuildOptions, "signal" | "frozen" | "overlay" | "onWarning"> & {
  /** The lock is brought up to date in memory only. */
  readonly isDryRun?: boolean;
};

interface TaskExport {
  readonly file: string;
  readonly exported: string;
}

interface BundleDescription {
  readonly tasks: ReadonlyMap<string, TaskExport>;
  readonly fingerprint: string;
}

/** One version of a bundle of tasks. It is laid out and imported only when one of its tasks has to run. */
export class TaskBundle {
  readonly objects = new TaskObjects();
  /** The names under `rookery.tasks` of the tasks whose modules have been loaded. */
  readonly listedNames = new Map<Task, string>();
  /** Where the loaded modules export each task, listed or not. */
  readonly exports = new Map<Task, TaskExport>();
  readonly #modules = new OutcomeCache<ModuleExports>();
  #description: Promise<BundleDescription> | undefined;
  #folder: Promise<string> | undefined;

  constructor(
    readonly node: LayoutNode,
    /** The bundle's name, with its version unless that is the version which the project has locked. */
    readonly key: string,
    /** The chain of specs that leads from the project to this bundle. */
    readonly route: readonly string[],
    private readonly projectFolder: string,
    readonly contents: ContentProvider,
    private readonly options: TaskBundleOptions,
  ) {}

  describe(): Promise<BundleDescription> {
    return (this.#description ??= this.#describe());
  }

  /** Undefined for a linked folder that has none. */
  async manifest(): Promise<Manifest | undefined> {
    const { lentFrom, id } = this.node;
    return lentFrom ? manifestIn(lentFrom, id.packageName) : (await this.contents.of(this.node)).manifest;
  }

  folder(): Promise<string> {
    return (this.#folder ??= this.#layOut());
  }

  /** Throws, listing the tasks, if there is none of that name. */
  async exportOf(name: string): Promise<TaskExport> {
    const { tasks } = await this.describe();
    const taskExport = tasks.get(name);
    if (taskExport) return taskExport;
    const known = tasks.size > 0 ? `Its tasks are ${[...tasks.keys()].sort().join(", ")}` : "It has none";
    throw new RookeryError("TASK_NOT_FOUND", `${this.node.id.toString()} has no task ${quote(name)}. ${known}`, {
      hint: "A bundle lists its tasks under rookery.tasks in its package.json.",
    });
  }

  async loadTask(name: string): Promise<Task> {
    const { file, exported } = await this.exportOf(name);
    const exports = await this.#modules.get(file, () => this.#import(file));
    const task = exports[exported];
    if (isTask(task)) return task;
    const subject = `The task ${this.node.id.toString()}#${name} is the export ${quote(exported)} of ${file}`;
    throw new RookeryError("INVALID_TASK", `${subject}, which ${task === undefined ? "is missing" : "is no task"}`, {
      hint: "A task is an object with a run function.",
    });
  }

  async #describe(): Promise<BundleDescription> {
    const { lentFrom } = this.node;
    const manifest = await this.manifest();
    const tasks = new Map(Array.from(manifest?.rookery.tasks ?? [], ([name, text]) => [name, parseTaskExport(text)]));
    const nodes = [...breadthFirst([this.node], dependenciesOf)];
    const indexes = new Map(nodes.map((node, index) => [node, index]));
    const contents = nodes.map((node) => [
      node.id,
      node.lentFrom === undefined ? contentHashOf(node) : this.#linkedContent(node.lentFrom),
      this.contents.scriptPermissions.actionFor(node) === "run",
      Array.from(node.dependencies, ([slot, edge]) => [slot, indexes.get(edge.node)]),
    ]);
    // This process may still run the old code of a linked bundle.
    const loaded: string[] = [];
    for (const { file } of tasks.values()) {
      if (lentFrom === undefined || !existsSync(join(lentFrom, file))) continue;
      const graph = await scanModules(join(lentFrom, file));
      const stale = staleFilesOf(graph);
      if (stale.length > 0) this.options.onWarning?.(staleWarning(stale));
      loaded.push(stale.length > 0 ? randomUUID() : graph.fingerprint);
    }
    return { tasks, fingerprint: digestOf([contents, loaded]) };
  }

  #linkedContent(folder: string): unknown {
    // If the linked package contains the project, its files include the build's outputs, and so cannot count as code.
    const files = isWithin(folder, this.projectFolder) ? "" : fingerprintOf(folder);
    return [files, stampsOfDependencyTree(realpathSync(folder))];
  }

  async #layOut(): Promise<string> {
    const { node, contents, options } = this;
    if (node.lentFrom !== undefined) return realpathSync(node.lentFrom);
    const { folders } = await contents.layOutInHome(node, (ids) => {
      options.onWarning?.(contents.scriptPermissions.skipped(ids, breadthFirst([node], dependenciesOf)));
    });
    const folder = folders.get(node);
    if (folder === undefined) throw new Error("The root is always laid out");
    return folder;
  }

  async #checkRookeryPeer(): Promise<void> {
    const peer = (await this.manifest())?.dependencies.find(isRookeryPeer);
    const version = rookeryVersion();
    if (!peer || this.node.dependencies.has(peer.slot)) return;
    if (peer.ranges.every((range) => range.tag ?? range.includes(version, { anyPrerelease: true }))) return;
    this.options.onWarning?.(`${this.node.id.toString()} needs rookery ${peer.spec}, but gets the running ${version}`);
  }

  async #import(file: string): Promise<ModuleExports> {
    const folder = await this.folder();
    const path = join(folder, file);
    const subject = `${file} of ${this.node.id.toString()}`;
    if (!isWithin(folder, path) || !existsSync(path)) {
      throw new RookeryError("INVALID_TASK", `rookery.tasks names ${subject}, which is no file of that bundle`);
    }
    await this.#checkRookeryPeer();
    let exports: ModuleExports;
    try {
      const isLinked = this.node.lentFrom !== undefined;
      exports = isLinked ? (await loadModule(await scanModules(path))).exports : await importModule(path);
    } catch (cause) {
      const hint = (await import("./load-failure.js")).lendingHint(cause);
      throw new RookeryError("INVALID_TASK", `Cannot load ${subject}: ${messageOf(cause)}`, { hint, cause });
    }
    this.objects.addModule(folder, file, exports, [readWholeFile(path).toString()]);
    for (const [exported, value] of Object.entries(exports))
      if (isTask(value)) this.exports.set(value, { file, exported });
    for (const [name, taskExport] of (await this.describe()).tasks) {
      const task = taskExport.file === file ? exports[taskExport.exported] : undefined;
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
function parseTaskExport(text: string): TaskExport {
  const [, file = text, exported] = /^(.*)#([^#]*)$/s.exec(text) ?? [];
  return { file: posix.normalize(file), exported: exported || "default" };
}

function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}
