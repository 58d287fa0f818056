// Digests the values that a task object captures: its fields, and the variables that its functions close over. A
// closure is the same task as in the last build only if these are equal.
import type { Runtime, Session } from "node:inspector";
import tokenize from "js-tokens";
import { digestOf } from "../../../storage/build-cache/digest.js";
import { commandOf } from "../command/command.js";
import { Future } from "../engine/future.js";
import { encode } from "../engine/plain-data.js";
import type { Task } from "../task.js";
import { type CapturedValues, isTask } from "./task-code.js";

const ENVIRONMENT = /\bprocess\s*\.\s*env\b(?:\s*\??\.\s*([\w$]+)|\s*\[\s*["'`]([^"'`$]+)["'`]\s*\])?/g;
const COMMONJS_NAMES = new Set(["require", "module", "exports", "__dirname", "__filename"]);

/** Thrown for a value that cannot be compared between builds. The message names the value. */
class Opaque extends Error {}

/** `sources` are the source texts of the script or bundle that the task belongs to. */
export function capturesOf(task: Task, sources: readonly string[]): CapturedValues {
  try {
    return { digest: digestOf(new Captures(sources).ofTask(task)) };
  } catch (error) {
    if (error instanceof Opaque) return { opaque: error.message };
    throw error;
  }
}

class Captures {
  /** Numbers the functions and tasks already visited, since they may refer to each other in a cycle. */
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
    const placeholderFor = (part: unknown): number | undefined => {
      const described = this.#ofCode(part);
      return described === undefined ? undefined : parts.push(described);
    };
    return [
      encode(value, {
        refuse: (what) => new Opaque(what),
        asFuture: (each) => Future.referenceTo(each),
        placeholderFor,
      }),
      parts,
    ];
  }

  /** Describes a function or a task. Undefined for any other value. */
  #ofCode(value: unknown): unknown {
    if (typeof value !== "function" && !isTask(value)) return undefined;
    const command = commandOf(value);
    if (command) return command;
    if (this.#seen.has(value)) return this.#seen.get(value);
    this.#seen.set(value, this.#seen.size);
    // This also refuses a captured task context: it looks like a task, but its `run` is not in the sources.
    const source = typeof value === "function" ? value.toString() : value.run.toString();
    if (!this.sources.some((text) => text.includes(source))) throw new Opaque("a function from elsewhere");
    return [source, typeof value === "function" ? this.#ofFunction(value, false) : this.ofTask(value)];
  }

  #ofFunction(closure: object, isRun: boolean): unknown {
    const source = Function.prototype.toString.call(closure);
    const names = namesIn(source);
    // `this` is known only in a `run` method, where it is the task. The inspector does not show an arrow's `this`.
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

/** Every identifier that may be a variable. A false match can only cost a rerun. */
function namesIn(source: string): Set<string> {
  const names = new Set<string>();
  let previous = "";
  for (const { type, value } of tokenize(source)) {
    if (type === "IdentifierName" && previous !== "." && previous !== "?.") names.add(value);
    previous = value;
  }
  return names;
}

interface V8Scope {
  /** As in `Block`, `Closure (compile)`, `Module` or `Global`. */
  readonly description: string;
  /** Only the variables that some function closes over. */
  readonly object: Readonly<Record<string, unknown>>;
}

const BRIDGE_KEY = "rookery.scopes";
/** The inspector refers to values by id, so real values pass in and out through this briefly global object. */
const bridge: { value?: unknown } = {};

/**
 * The scopes around a function, innermost first. Only the inspector can read them, and no port is opened for it.
 * Undefined for a native or bound function, and where Node has no inspector.
 */
function scopesOf(closure: object): V8Scope[] | undefined {
  let session: Session | undefined;
  try {
    session = new (process.getBuiltinModule("node:inspector").Session)();
    session.connect();
    Reflect.set(globalThis, Symbol.for(BRIDGE_KEY), bridge);
    bridge.value = closure;
    return fetchScopes(session);
  } catch {
    return undefined;
  } finally {
    bridge.value = undefined;
    Reflect.deleteProperty(globalThis, Symbol.for(BRIDGE_KEY));
    session?.disconnect();
  }
}

/** An inspector session in the same thread calls back before `post` returns. */
function fetchScopes(session: Session): V8Scope[] | undefined {
  const bridged = `globalThis[Symbol.for("${BRIDGE_KEY}")].value`;
  let scopes: V8Scope[] | undefined;
  let closure: Runtime.RemoteObject | undefined;
  let list: Runtime.RemoteObject | undefined;
  session.post("Runtime.evaluate", { expression: bridged }, (error, answer) => {
    if (!error) closure = answer.result;
  });
  session.post("Runtime.getProperties", { objectId: closure?.objectId, ownProperties: true }, (error, answer) => {
    const { internalProperties } = (error ? {} : answer) as Partial<Runtime.GetPropertiesReturnType>;
    list = internalProperties?.find(({ name }) => name === "[[Scopes]]")?.value;
  });
  const functionDeclaration = `function () { ${bridged} = this; }`;
  session.post("Runtime.callFunctionOn", { objectId: list?.objectId, functionDeclaration }, (error) => {
    if (!error) scopes = Array.from(bridge.value as ArrayLike<V8Scope>);
  });
  return scopes?.length ? scopes : undefined;
}
