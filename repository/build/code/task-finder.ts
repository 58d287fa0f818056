// A request is `ROUTE#task` for a task that a bundle lists, and `ROUTE##name` for an object. Its route is the specs
// that lead to the bundle, and is empty for the script.
import { inspect } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { projectFolderOf } from "../../../configuration/workspace-root.js";
import type { ProjectContext } from "../../project/context.js";
import { digestOf } from "../digest.js";
import type { Task } from "../task.js";
import type { BundleGraphs } from "./bundle-graphs.js";
import { scanModules } from "./module-graph.js";
import type { BuildScript } from "./script.js";
import type { TaskBundle } from "./task-bundle.js";
import { isTask, type TaskCode } from "./task-code.js";
import { formatName, parseName } from "./task-objects.js";

export interface FinderOptions {
  readonly signal?: AbortSignal | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

const STEP = " → ";
const TASK_NAME = /^([^#→]+)#([^#]+)$/;
const REQUEST = /^([^#]*)#(#?)(.*)$/s;

/** Finds the code of one build's tasks. */
export class TaskFinder {
  readonly #codes = new Map<string, Promise<TaskCode>>();
  readonly #bundles = new Map<string, Promise<TaskBundle>>();
  readonly #owners = new WeakMap<TaskCode, TaskBundle>();
  readonly #modules = new Map<string, Promise<string>>();
  #graphs: Promise<BundleGraphs> | undefined;

  constructor(
    private readonly script: BuildScript,
    private readonly project: ProjectContext,
    private readonly options: FinderOptions = {},
  ) {
    for (const warning of script.warnings) options.onWarning?.(warning);
  }

  /**
   * The key of the request, known at once, and what a starter records for `recall`. For a bundle's task it keeps the
   * range and who asks: tasks are equal by the `key` of the code that is found.
   */
  keyOf(task: Task | string, caller?: TaskCode): string {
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
    const code = await this.#codeAt(this.keyOf(task, caller));
    if (typeof task === "string") return code;
    const owner = this.#owners.get(code);
    const { held } = (owner ?? this.script).objects.nameOf(task);
    return this.#owned({ ...code, held, load: () => Promise.resolve(task) }, owner);
  }

  /** What a key from `keyOf` leads to now. Undefined if it leads nowhere: its starter, run again, is told why. */
  async recall(key: string): Promise<TaskCode | undefined> {
    try {
      return await this.#codeAt(key);
    } catch (error) {
      if (error instanceof RookeryError) return undefined;
      throw error;
    }
  }

  /** The folder of a bundle's files, which must not be written. */
  async bundleFolder(spec: string): Promise<string> {
    return (await this.#bundleAt(spec)).folder();
  }

  /** Changes with a worker's module and all that it imports. */
  fingerprintModule(path: string): Promise<string> {
    return remembered(this.#modules, path, async () => (await scanModules(path)).fingerprint);
  }

  #codeAt(request: string): Promise<TaskCode> {
    return remembered(this.#codes, request, async () => {
      const [, route = "", isObject, name = ""] = REQUEST.exec(request) ?? [];
      const bundle = route ? await this.#bundleAt(route) : undefined;
      const code = bundle && !isObject ? listedCode(bundle, name) : objectCode(name, bundle, this.script);
      return this.#owned(await code, bundle);
    });
  }

  /** Notes what `keyOf` must know at once when the code starts tasks of its own. */
  #owned(code: TaskCode, owner: TaskBundle | undefined): TaskCode {
    if (owner) this.#owners.set(code, owner);
    return code;
  }

  #bundleAt(route: string): Promise<TaskBundle> {
    return remembered(this.#bundles, route, async () => {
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
  const [, , isObject, name = ""] = REQUEST.exec(request) ?? [];
  return (isObject && parseName(name)?.label) || request;
}

/** Whether the request is for a task that a bundle lists, and not for an object. */
export function isListed(request: string): boolean {
  return !request.includes("##");
}

async function listedCode(bundle: TaskBundle, name: string): Promise<TaskCode> {
  await bundle.placeOf(name);
  const key = `${bundle.key}#${name}`;
  return { key, label: key, fingerprint: (await bundle.describe()).fingerprint, load: () => bundle.loadTask(name) };
}

async function objectCode(text: string, bundle: TaskBundle | undefined, script: BuildScript): Promise<TaskCode> {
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

function remembered<Value>(values: Map<string, Value>, key: string, compute: () => Value): Value {
  const value = values.get(key) ?? compute();
  values.set(key, value);
  return value;
}
