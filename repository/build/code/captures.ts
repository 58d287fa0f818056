// What a task object holds besides its code: its fields, and the variables that its functions close over.
import tokenize from "js-tokens";
import { digestOf } from "../digest.js";
import { Future } from "../engine/future.js";
import { encode } from "../engine/plain-data.js";
import type { Task } from "../task.js";
import { scopesOf, type V8Scope } from "./scopes.js";
import { type Held, isTask } from "./task-code.js";

const ENVIRONMENT = /\bprocess\s*\.\s*env\b(?:\s*\??\.\s*([\w$]+)|\s*\[\s*["'`]([^"'`$]+)["'`]\s*\])?/g;
const COMMONJS_NAMES = new Set(["require", "module", "exports", "__dirname", "__filename"]);

/** Its message names what cannot be compared. */
class Opaque extends Error {}

/** `sources` are those of the script or bundle. */
export function capturesOf(task: Task, sources: readonly string[]): Held {
  try {
    return { digest: digestOf(new Captures(sources).ofTask(task)) };
  } catch (error) {
    if (error instanceof Opaque) return { opaque: error.message };
    throw error;
  }
}

class Captures {
  /** Functions may call each other in a circle. */
  readonly #seen = new Map<object, number>();

  constructor(private readonly sources: readonly string[]) {}

  ofTask(task: Task): unknown {
    // Private fields cannot be read.
    if ("constructor" in task && /\bthis\s*\.\s*#/.test(String(task.constructor))) throw new Opaque("a private field");
    const fields = Object.entries(task).filter(([key]) => key !== "parameters" && key !== "run");
    return [this.#ofFunction(Reflect.get(task, "run"), true), this.#ofValue(Object.fromEntries(fields))];
  }

  #ofValue(value: unknown): unknown {
    const parts: unknown[] = [];
    const standIn = (part: unknown): number | undefined => {
      const described = this.#ofCode(part);
      return described === undefined ? undefined : parts.push(described);
    };
    return [
      encode(value, { refuse: (what) => new Opaque(what), asFuture: (each) => Future.referenceTo(each), standIn }),
      parts,
    ];
  }

  /** Undefined for data. */
  #ofCode(value: unknown): unknown {
    if (typeof value !== "function" && !isTask(value)) return undefined;
    if (this.#seen.has(value)) return this.#seen.get(value);
    this.#seen.set(value, this.#seen.size);
    // A context has a `run` too, which is not among the sources.
    const source = typeof value === "function" ? value.toString() : value.run.toString();
    if (!this.sources.some((text) => text.includes(source))) throw new Opaque("a function from elsewhere");
    return [source, typeof value === "function" ? this.#ofFunction(value, false) : this.ofTask(value)];
  }

  #ofFunction(closure: object, isRun: boolean): unknown {
    const source = Function.prototype.toString.call(closure);
    const names = namesIn(source);
    // An arrow function's `this` is in no scope.
    if (names.has("this") && !(isRun && /^(?:async\s+)?(?:function|run)\b/.test(source))) throw new Opaque("`this`");
    const scopes = scopesOf(closure)?.filter(({ description }) => description !== "Global");
    if (!scopes) throw new Opaque("a function whose variables are hidden");
    const variables = [...names].flatMap((name) => {
      const scope = scopes.find(({ object }) => Object.hasOwn(object, name));
      return scope ? [[name, this.#ofVariable(name, scope, scope === scopes.at(-1))]] : [];
    });
    const environment = Array.from(source.matchAll(ENVIRONMENT), ([, dotted, quoted]) => {
      const name = dotted ?? quoted;
      return name === undefined ? process.env : [process.env[name]];
    });
    return [variables, environment];
  }

  #ofVariable(name: string, { description, object }: V8Scope, isOutermost: boolean): unknown {
    try {
      return this.#ofValue(object[name]);
    } catch (error) {
      // What a module imports or sets up, such as a compiler, counts as its code.
      const isTopLevel = description === "Module" || (isOutermost && this.#isTopLevelOfCommonJs(name));
      if (!(error instanceof Opaque)) throw error;
      if (isTopLevel) return null;
      throw new Opaque(`the variable ${name}`);
    }
  }

  #isTopLevelOfCommonJs(name: string): boolean {
    const declarations = this.sources.flatMap((text) => text.match(/^(?:const|let|var|function|class) [^=(]+/gm) ?? []);
    return COMMONJS_NAMES.has(name) || declarations.some((text) => text.split(/[^\w$]+/).includes(name));
  }
}

/** All that may be variables. One too many can only cost a rerun. */
function namesIn(source: string): Set<string> {
  const names = new Set<string>();
  let previous = "";
  for (const { type, value } of tokenize(source)) {
    if (type === "IdentifierName" && previous !== "." && previous !== "?.") names.add(value);
    previous = value;
  }
  return names;
}
