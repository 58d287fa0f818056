// A request is the text that names a task in the build state: `ROUTE#task` for a task that a bundle lists under
// `rookery.tasks`, and `ROUTE##name` for a task object. The route is the chain of specs that leads from the project to
// the bundle, and is empty for the script.
import { inspect } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { projectFolderOf } from "../../../configuration/workspace-root.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { ProjectContext } from "../../project/context.js";
import type { OverlaidBundle } from "../../project/options.js";
import { installedOverlayAt, OVERLAY_IS_INSTALLED } from "../../project/up-to-date.js";
import { commandOf } from "../command/command.js";
import { codeOfCommand, isCommandKey, keyOfCommand, labelOfCommand } from "../command/identity.js";
import { OutcomeCache } from "../outcome-cache.js";
import type { Task } from "../task.js";
import type { BundleGraphs } from "./bundle-graphs.js";
import { type ModuleGraph, scanModules } from "./module-graph.js";
import type { ScriptCode } from "./script.js";
import type { TaskBundle, TaskBundleOptions } from "./task-bundle.js";
import { isTask, type TaskCode } from "./task-code.js";
import { formatName, parseName } from "./task-objects.js";

const STEP = " → ";
const TASK_NAME = /^([^#\u2192]+)#([^#]+)$/;
const REQUEST = /^([^#]*)#(#?)(.*)$/s;

/** Finds the code of one build's tasks. */
export class TaskFinder {
  readonly #codes = new OutcomeCache<TaskCode>();
  readonly #bundles = new OutcomeCache<TaskBundle>();
  readonly #owners = new WeakMap<TaskCode, TaskBundle>();
  readonly #modules = new OutcomeCache<ModuleGraph>();
  #graphs: Promise<BundleGraphs> | undefined;

  constructor(
    private readonly script: ScriptCode,
    private readonly project: ProjectContext,
    private readonly options: TaskBundleOptions = {},
  ) {
    for (const warning of script.warnings) options.onWarning?.(warning);
  }

  /**
   * The request for a task, computed synchronously. The caller records it for `findByKey` in later builds. It includes
   * the range and the calling bundle, so several requests may lead to one task: compare tasks by `TaskCode.key`.
   */
  keyOf(task: Task | string, caller?: TaskCode): string {
    const command = commandOf(task);
    if (command) return keyOfCommand(command, this.script.folder);
    const owner = caller && this.#owners.get(caller);
    const route = owner?.route ?? [];
    if (typeof task === "string") {
      const [, spec = "", name = ""] = (TASK_NAME.exec(task) ?? []).map((part) => part.trim());
      if (spec && name) return `${[...route, spec].join(STEP)}#${name}`;
      throw new RookeryError("INVALID_TASK", `${quote(task)} is not the name of a task`, {
        hint: "A name is BUNDLE#TASK or BUNDLE@RANGE#TASK, as in acme.lint#check.",
      });
    }
    if (!isTask(task)) {
      throw new RookeryError("INVALID_TASK", `${inspect(task, { depth: 0, breakLength: Infinity })} is not a task`, {
        hint: "A task is an object with a run function, or a name such as acme.lint#check.",
      });
    }
    const listed = owner?.listedNames.get(task);
    if (listed !== undefined) return `${route.join(STEP)}#${listed}`;
    const name = (owner ?? this.script).objects.nameOf(task);
    return `${route.join(STEP)}##${formatName(name)}`;
  }

  async find(task: Task | string, caller?: TaskCode): Promise<TaskCode> {
    const key = this.keyOf(task, caller);
    if (isCommandKey(key)) return codeOfCommand(key, commandOf(task));
    const code = await this.#codeAt(key);
    if (typeof task === "string") return code;
    const owner = this.#owners.get(code);
    const { captured } = (owner ?? this.script).objects.nameOf(task);
    return this.#owned({ ...code, captured, load: () => Promise.resolve(task) }, owner);
  }

  /**
   * The code that a key from `keyOf` leads to now. If there is none, the caller reruns and gets the error from `find`.
   */
  async findByKey(key: string): Promise<TaskCode | undefined> {
    if (isCommandKey(key)) return codeOfCommand(key);
    try {
      return await this.#codeAt(key);
    } catch (error) {
      if (error instanceof RookeryError) return undefined;
      throw error;
    }
  }

  /**
   * Does what is due even if the build will name no bundle: checks the lock under `frozen`, applies an `overlay`, and
   * warns of locked bundles that an earlier storage has. Returns what was overlaid.
   */
  async checkLock(): Promise<readonly OverlaidBundle[] | undefined> {
    const { frozen, overlay, onWarning } = this.options;
    const { folder, importsInstalled } = this.script;
    if (!overlay && importsInstalled && installedOverlayAt(folder)) onWarning?.(OVERLAY_IS_INSTALLED);
    if (!frozen && !overlay && (await this.project.lookup.hasOnlyServedBundles())) return undefined;
    return (await (this.#graphs ??= this.#openGraphs())).checkLock({ importsInstalled });
  }

  /** Undefined for the script's own code. */
  bundleOf(code: TaskCode): TaskBundle | undefined {
    return this.#owners.get(code);
  }

  /** The folder of a bundle's files, which must not be written. */
  async bundleFolder(spec: string): Promise<string> {
    return (await this.#bundleAt(spec)).folder();
  }

  /** A worker's module and all that it imports. */
  scanModule(path: string): Promise<ModuleGraph> {
    return this.#modules.get(path, () => scanModules(path));
  }

  #codeAt(request: string): Promise<TaskCode> {
    return this.#codes.get(request, async () => {
      const [, route = "", isObject, name = ""] = REQUEST.exec(request) ?? [];
      const bundle = route ? await this.#bundleAt(route) : undefined;
      const code = bundle && !isObject ? listedCode(bundle, name) : objectCode(name, bundle, this.script);
      return this.#owned(await code, bundle);
    });
  }

  /** Remembers the code's bundle, which `keyOf` needs synchronously when that code starts other tasks. */
  #owned(code: TaskCode, owner: TaskBundle | undefined): TaskCode {
    if (owner) this.#owners.set(code, owner);
    return code;
  }

  #bundleAt(route: string): Promise<TaskBundle> {
    return this.#bundles.get(route, async () => {
      const graphs = await (this.#graphs ??= this.#openGraphs());
      const last = route.lastIndexOf(STEP);
      if (last < 0) return graphs.find(route);
      return graphs.find(route.slice(last + STEP.length), await this.#bundleAt(route.slice(0, last)));
    });
  }

  async #openGraphs(): Promise<BundleGraphs> {
    const { BundleGraphs } = await import("./bundle-graphs.js");
    // The build may have been started from another package below the script.
    return new BundleGraphs({ ...this.project, folder: projectFolderOf(this.script.folder) }, this.options);
  }
}

/** What to call a request in a message. */
export function labelOf(request: string): string {
  if (isCommandKey(request)) return labelOfCommand(request);
  const [, , isObject, name = ""] = REQUEST.exec(request) ?? [];
  return (isObject && parseName(name)?.label) || request;
}

/** Whether the request is for a task that a bundle lists, and not for an object. */
export function isListed(request: string): boolean {
  return !request.includes("##");
}

async function listedCode(bundle: TaskBundle, name: string): Promise<TaskCode> {
  await bundle.exportOf(name);
  const key = `${bundle.key}#${name}`;
  return { key, label: key, fingerprint: (await bundle.describe()).fingerprint, load: () => bundle.loadTask(name) };
}

async function objectCode(text: string, bundle: TaskBundle | undefined, script: ScriptCode): Promise<TaskCode> {
  const name = parseName(text);
  if (!name) throw new RookeryError("INVALID_TASK", `${quote(text)} is not the key of a task`);
  const { fingerprint } = bundle ? await bundle.describe() : script;
  return {
    key: `${bundle?.key ?? ""}##${formatName({ ...name, variant: "" })}`,
    label: bundle ? `${bundle.key}#${name.label}` : name.label,
    fingerprint: digestOf([fingerprint, name.variant]),
    load: () => Promise.resolve((bundle ?? script).objects.get(name)),
  };
}
