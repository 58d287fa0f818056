// Names task objects so that a later build knows them again.
import { randomUUID } from "node:crypto";
import { relative } from "node:path";
import type { Task } from "../task.js";
import { capturesOf } from "./captures.js";
import { constantHolding } from "./constants.js";
import { definedTasks } from "./defined-tasks.js";
import { digestOf } from "../digest.js";
import { type Held, isTask } from "./task-code.js";

export type Exports = Readonly<Record<string, unknown>>;

export interface ObjectName {
  readonly label: string;
  /** Tells apart tasks of one label. */
  readonly mark: string;
  /** Changes with code that the owner's fingerprint does not single out. */
  readonly variant: string;
  /** Set for one that is known by what it holds. It is no part of the name as text. */
  readonly held?: Held;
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
  /** Those that can be had without their starter. */
  readonly #names = new Map<Task, ObjectName>();
  readonly #tasks = new Map<string, Task>();
  readonly #others = new WeakMap<Task, ObjectName>();
  readonly #sources: string[] = [];
  readonly #constants = new Map<string, string | undefined>();

  /** `folder` is what the paths of modules are taken relative to, and `file` tells the module from the owner's others. */
  addModule(folder: string, file: string, exports: Exports, sources: readonly string[]): void {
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
    const [name, source] = [givenName(task), sourceOf(task)];
    const constant = this.#constantOf(source);
    if (constant !== undefined) return { label: name ?? constant, mark: constant, variant: shortDigest(source) };
    // It may be a closure. One that holds what cannot be compared is a new task each time.
    const held = capturesOf(task, this.#sources);
    return {
      label: name ?? unnamedLabel(source),
      mark: held.digest ?? randomUUID(),
      variant: shortDigest(source),
      held,
    };
  }

  #addDefined(file: string, tasks: readonly Task[]): void {
    const groups = new Map<string, Task[]>();
    for (const task of tasks) {
      if (this.#names.has(task)) continue;
      const likeness = givenName(task) ?? sourceOf(task);
      const group = groups.get(likeness) ?? [];
      group.push(task);
      groups.set(likeness, group);
    }
    for (const [likeness, group] of groups) {
      group.forEach((task, index) => {
        const label = givenName(task) ?? this.#constantOf(likeness) ?? unnamedLabel(likeness);
        // With one more in the group, each place may be another task's.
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
    if (!this.#constants.has(source)) this.#constants.set(source, constantHolding(source, this.#sources));
    return this.#constants.get(source);
  }
}

function unnamedLabel(source: string): string {
  return `task-${digestOf(source).slice(0, 8)}`;
}
