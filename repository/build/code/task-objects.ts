// Gives task objects names that stay the same from one build to the next.
import { randomUUID } from "node:crypto";
import { relative } from "node:path";
import tokenize from "js-tokens";
import { BLANKS } from "../../../bundle/inspect/blank-tokens.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { Task } from "../task.js";
import { capturesOf } from "./captures.js";
import { definedTasks } from "./defined-tasks.js";
import { type CapturedValues, isTask } from "./task-code.js";

export type ModuleExports = Readonly<Record<string, unknown>>;

export interface ObjectName {
  readonly label: string;
  /** Tells apart tasks with the same label. */
  readonly mark: string;
  /** A digest of `run`, where label and mark alone do not determine the code. Otherwise empty. */
  readonly variant: string;
  /** Set for a closure, which is identified by the values that it captures. `formatName` leaves it out. */
  readonly captured?: CapturedValues;
}

const shortDigest = (value: unknown): string => digestOf(value).slice(0, 12);
const sourceOf = (task: Task): string => task.run.toString();
const givenName = ({ name }: Task): string | undefined => (typeof name === "string" && name ? name : undefined);

export function formatName({ label, mark, variant }: ObjectName): string {
  return `${label}|${mark}|${variant}`;
}

export function parseName(text: string): ObjectName | undefined {
  const [, label, mark = "", variant = ""] = /^(.*)\|(.*)\|(.*)$/s.exec(text) ?? [];
  return label === undefined ? undefined : { label, mark, variant };
}

/** The task objects of the script, or of one bundle. */
export class TaskObjects {
  /** The tasks that can be found by name without running their caller: exported, or passed to `defineTask` at load. */
  readonly #names = new Map<Task, ObjectName>();
  readonly #tasks = new Map<string, Task>();
  readonly #others = new WeakMap<Task, ObjectName>();
  readonly #sources: string[] = [];
  readonly #constants = new Map<string, string | undefined>();

  /** Paths of modules are made relative to `folder`. `file` tells this module from others of the same bundle. */
  addModule(folder: string, file: string, exports: ModuleExports, sources: readonly string[]): void {
    this.#sources.push(...sources);
    this.#constants.clear();
    for (const [label, value] of Object.entries(exports)) {
      if (isTask(value)) this.#add(value, { label, mark: file && shortDigest(file), variant: "" });
    }
    for (const [path, tasks] of definedTasks) this.#addDefined(relative(folder, path).replaceAll("\\", "/"), tasks);
  }

  get(name: ObjectName): Task | undefined {
    return this.#tasks.get(formatName(name));
  }

  nameOf(task: Task): ObjectName {
    const name = this.#names.get(task) ?? this.#others.get(task) ?? this.#nameByContent(task);
    this.#others.set(task, name);
    return name;
  }

  #nameByContent(task: Task): ObjectName {
    const name = givenName(task);
    const source = sourceOf(task);
    const constant = this.#constantOf(source);
    if (constant !== undefined) return { label: name ?? constant, mark: constant, variant: shortDigest(source) };
    // The task may be a closure. If its captured values cannot be compared, a random mark makes it a new task each
    // time.
    const captured = capturesOf(task, this.#sources);
    return {
      label: name ?? unnamedLabel(source),
      mark: captured.digest ?? randomUUID(),
      variant: shortDigest(source),
      captured,
    };
  }

  #addDefined(file: string, tasks: readonly Task[]): void {
    const groups = new Map<string, Task[]>();
    for (const task of tasks) {
      if (this.#names.has(task)) continue;
      const nameOrSource = givenName(task) ?? sourceOf(task);
      const group = groups.get(nameOrSource) ?? [];
      group.push(task);
      groups.set(nameOrSource, group);
    }
    for (const [nameOrSource, group] of groups) {
      group.forEach((task, index) => {
        const label = givenName(task) ?? this.#constantOf(nameOrSource) ?? unnamedLabel(nameOrSource);
        // The group's size is part of the mark, because adding a task may shift the indexes of the others.
        const mark = shortDigest([file, givenName(task) ?? label, index, group.length]);
        this.#add(task, { label: group.length > 1 ? `${label} (${index + 1})` : label, mark, variant: "" });
      });
    }
  }

  #add(task: Task, name: ObjectName): void {
    this.#tasks.set(formatName(name), task);
    if (!this.#names.has(task)) this.#names.set(task, name);
  }

  #constantOf(source: string): string | undefined {
    if (!this.#constants.has(source)) this.#constants.set(source, constantContaining(source, this.#sources));
    return this.#constants.get(source);
  }
}

function unnamedLabel(source: string): string {
  return `task-${digestOf(source).slice(0, 8)}`;
}

const DECLARATION = /(?:^| )const (\S+) = (?:defineTask \( )?$/;
const MAX_DECLARATION_TOKENS = 5;

/**
 * The name of the top-level constant whose object literal has this function as a member. Such a function is created
 * once, so it cannot close over the variables of a target or a task.
 */
function constantContaining(functionSource: string, sources: readonly string[]): string | undefined {
  const [source, ...others] = sources.filter((each) => each.includes(functionSource));
  if (source === undefined || others.length > 0) return undefined;
  const start = source.indexOf(functionSource);
  if (start !== source.lastIndexOf(functionSource)) return undefined;

  // For each open brace, the name of the constant whose value it opens, if any.
  const open: (string | undefined)[] = [];
  let recent: string[] = [];
  for (const { type, value } of tokenize(source.slice(0, start))) {
    if (BLANKS.has(type)) continue;
    if (value === "{") open.push(DECLARATION.exec(`${recent.join(" ")} `)?.[1]);
    else if (value === "}") open.pop();
    recent = [...recent.slice(1 - MAX_DECLARATION_TOKENS), value];
  }
  return open.length === 1 ? open[0] : undefined;
}
