// Reads one turbo.json, and checks it by hand: a build with nothing to do must not load a library of schemas.
import { join, posix } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject, parseJson } from "../../../bundle/json.js";
import type { Member } from "../../project/workspace/member.js";
import type { Workspace } from "../../project/workspace/workspace.js";

export const TURBO_NAMES = ["turbo.json", "turbo.jsonc"];
export const TASK_LISTS = ["dependsOn", "inputs", "outputs", "env", "passThroughEnv", "with"] as const;
const TASK_SWITCHES = ["cache", "persistent", "extends"] as const;
/** They are for people and editors, and ask nothing of a build. */
const REMARKS = new Set(["$schema", "//", "description"]);

/** A task as one file has it. What is absent is inherited. */
export type TurboTask = Partial<
  Record<(typeof TASK_LISTS)[number], readonly string[]> & Record<(typeof TASK_SWITCHES)[number], boolean>
>;

/** What the root's file says of all tasks. */
export interface TurboGlobals {
  readonly inputs: readonly string[];
  readonly env: readonly string[];
  readonly passThroughEnv: readonly string[];
}

export interface TurboFile {
  /** From the workspace's root. */
  readonly path: string;
  readonly tasks: ReadonlyMap<string, TurboTask>;
  /** Set for a member's file. */
  readonly extends: readonly string[] | undefined;
  /** Set for the root's file. */
  readonly globals: TurboGlobals | undefined;
  /** The keys that nothing obeys, such as `tasks.build.outputLogs`. */
  readonly ignored: readonly string[];
}

export function readTurboFile(member: Member, workspace: Workspace): TurboFile | undefined {
  const [found, second] = TURBO_NAMES.flatMap((name) => {
    const text = workspace.reads.text(join(member.folder, name));
    return text === undefined ? [] : { path: posix.join(member.path, name), text };
  });
  if (!found) return undefined;
  const { path, text } = found;
  if (second) throw invalidTurbo(path, `there is a ${second.path} too`, "Remove one of them.");
  const ignored: string[] = [];
  const top = new TurboSection(
    parseJson(text, { path, code: "INVALID_CONFIGURATION", lenient: true }),
    path,
    "",
    ignored,
  );
  const isRoot = member === workspace.root;
  const written = top.section(top.has("tasks") ? "tasks" : "pipeline");
  const tasks = new Map(written.keys.map((name) => [name, taskIn(written.section(name))]));
  const globals = isRoot ? globalsIn(top) : undefined;
  const extended = isRoot ? undefined : (top.list("extends") ?? ["//"]);
  top.end();
  return { path, tasks, extends: extended, globals, ignored };
}

export function invalidTurbo(path: string, reason: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", `${path}: ${reason}`, { hint });
}

function taskIn(section: TurboSection): TurboTask {
  const task: TurboTask = {};
  for (const key of TASK_LISTS) {
    const list = key === "inputs" ? section.inputs(key) : section.list(key);
    if (list) task[key] = list;
  }
  for (const key of TASK_SWITCHES) {
    const value = section.choice(key, [true, false]);
    if (value !== undefined) task[key] = value;
  }
  const [dependsOn, variables] = withoutVariables(task.dependsOn ?? []);
  if (variables.length > 0) Object.assign(task, { dependsOn, env: [...(task.env ?? []), ...variables] });
  const dotEnv = section.list("dotEnv");
  if (dotEnv) task.inputs = [...(task.inputs?.length ? task.inputs : ["$TURBO_DEFAULT$"]), ...dotEnv];
  section.end();
  return task;
}

function globalsIn(top: TurboSection): TurboGlobals {
  const global = top.section("global");
  const [inputs, variables] = withoutVariables(top.list("globalDependencies") ?? global.list("inputs") ?? []);
  // Turborepo 1, whose key was `pipeline`, gave a task every variable unless the file listed some to pass through.
  const usualMode = top.has("pipeline") && !top.has("globalPassThroughEnv") ? "loose" : "strict";
  const modes = ["strict", "loose"];
  const isLoose = (top.choice("envMode", modes) ?? global.choice("envMode", modes) ?? usualMode) === "loose";
  const passed = top.list("globalPassThroughEnv") ?? global.list("passThroughEnv") ?? [];
  const globals = {
    inputs: [...inputs, ...(top.list("globalDotEnv") ?? [])],
    env: [...(top.list("globalEnv") ?? global.list("env") ?? []), ...variables],
    passThroughEnv: isLoose ? ["*"] : passed,
  };
  global.end();
  return globals;
}

/** Turborepo 1 wrote a variable as `$NAME`, among tasks and files. */
function withoutVariables(entries: readonly string[]): [others: string[], variables: string[]] {
  const isVariable = (entry: string): boolean => /^\$\w+$/.test(entry);
  return [entries.filter((entry) => !isVariable(entry)), entries.filter(isVariable).map((entry) => entry.slice(1))];
}

/** An object of the file. It notes which keys are read, so that `end` can name the others. */
class TurboSection {
  readonly #object: JsonObject;
  readonly #unread: Set<string>;

  constructor(
    value: unknown,
    private readonly path: string,
    private readonly place: string,
    private readonly ignored: string[],
  ) {
    if (!isJsonObject(value)) throw invalidTurbo(path, `${place || "the file"} must be an object`);
    this.#object = value;
    this.#unread = new Set(Object.keys(value));
  }

  get keys(): string[] {
    return Object.keys(this.#object).filter((key) => key !== "//");
  }

  has(key: string): boolean {
    return Object.hasOwn(this.#object, key);
  }

  section(key: string): TurboSection {
    return new TurboSection(this.#take(key) ?? {}, this.path, this.#placeOf(key), this.ignored);
  }

  list(key: string, value = this.#take(key)): string[] | undefined {
    if (value === undefined) return undefined;
    if (Array.isArray(value) && value.every((each): each is string => typeof each === "string" && each !== "")) {
      return value;
    }
    throw invalidTurbo(this.path, `${this.#placeOf(key)} must be a list of strings, none of them empty`);
  }

  /** An entry may be an object that defers hashing. All inputs are hashed that late here, so only its wildcards count. */
  inputs(key: string): string[] | undefined {
    const value = this.#take(key);
    if (!Array.isArray(value)) return this.list(key, value);
    const entries = value.flatMap((entry: unknown) => {
      if (!isJsonObject(entry)) return [entry];
      const section = new TurboSection(entry, this.path, `${this.#placeOf(key)}[]`, this.ignored);
      const mode = section.choice("mode", ["startup", "jit", "dependencyOutputs"]);
      // A task depends on all the outputs of its dependencies, so it cannot pick some.
      const wildcards = mode === "dependencyOutputs" ? [] : (section.list("globs") ?? []);
      if (section.choice("withDefaults", [true, false])) wildcards.unshift("$TURBO_DEFAULT$");
      section.end();
      return wildcards;
    });
    return this.list(key, entries);
  }

  choice<Value>(key: string, allowed: readonly Value[]): Value | undefined {
    const value = this.#take(key);
    const chosen = allowed.find((each) => each === value);
    if (value === undefined || chosen !== undefined) return chosen;
    const choices = allowed.map((each) => (typeof each === "string" ? quote(each) : String(each)));
    throw invalidTurbo(this.path, `${this.#placeOf(key)} must be ${choices.join(" or ")}`);
  }

  end(): void {
    for (const key of this.#unread) if (!REMARKS.has(key)) this.ignored.push(this.#placeOf(key));
  }

  #take(key: string): unknown {
    this.#unread.delete(key);
    return this.has(key) ? (this.#object[key] ?? undefined) : undefined;
  }

  #placeOf(key: string): string {
    return this.place ? `${this.place}.${key}` : key;
  }
}
