// What a command is, as plain data.
import { posix } from "node:path";
import { describeValue, quote, RookeryError } from "../../../bundle/errors.js";

export interface CommandOptions {
  /** A line for the shell, or a program and its arguments, which no shell reads. */
  readonly run: string | readonly string[];
  /** Where it runs, from the project's folder. By default that folder. */
  readonly cwd?: string | undefined;
  /** Wildcards from `cwd`, of which `!` excludes. By default, and as `$DEFAULT$`, the files that git would not ignore. */
  readonly inputs?: readonly string[] | undefined;
  /** Wildcards from `cwd`. An empty list says that it makes no files. Without a list, nothing can be restored. */
  readonly outputs?: readonly string[] | undefined;
  /** The variables that it sees and depends on: names, such as `VITE_*` or `!VITE_KEY`, and objects of fixed values. */
  readonly env?: FixedVariables | readonly (string | FixedVariables)[] | undefined;
  /** The variables that it sees, and does not depend on. */
  readonly passThroughEnv?: readonly string[] | undefined;
  /** Its label. */
  readonly name?: string | undefined;
  /** With `false`, it is never kept in a cache or restored. It is still skipped while up to date. */
  readonly cache?: boolean | undefined;
  /** For a server or a watcher: it runs in every build, and takes no job. */
  readonly persistent?: boolean | undefined;
  /** With `false`, it never goes to a worker. */
  readonly movable?: boolean | undefined;
  /** How many of the build's jobs it takes. */
  readonly jobs?: number | undefined;
}

export type FixedVariables = Readonly<Record<string, string | undefined>>;

export interface ScriptCommandOptions extends Omit<CommandOptions, "run"> {
  readonly script: string;
  readonly args?: readonly string[] | undefined;
  /** It is never skipped. */
  readonly always?: boolean | undefined;
  /** Its lack of `outputs` may mean that it makes no files, as in a turbo.json. A run that makes none is then cached. */
  readonly mayMakeNothing?: boolean | undefined;
}

export interface CommandSpec extends Omit<CommandOptions, "cwd" | "env" | "passThroughEnv"> {
  /** Normalized, and `.` for the project's folder. In the engine it is never absolute. */
  readonly cwd: string;
  readonly env: readonly string[];
  /** They may be secrets, so they are never stored. */
  readonly fixedEnv?: Readonly<Record<string, string>> | undefined;
  readonly passThroughEnv: readonly string[];
  /** If set, `run` is the name of a script in the `package.json` of `cwd`. */
  readonly script?: { readonly args: readonly string[] } | undefined;
  /** If set, nothing is run. */
  readonly isSourcesOnly?: boolean | undefined;
  readonly mayMakeNothing?: boolean | undefined;
  readonly always?: boolean | undefined;
}

/** Among `inputs`, these stand for the default ones. The second is Turborepo's spelling. */
export const DEFAULT_INPUTS: readonly string[] = ["$DEFAULT$", "$TURBO_DEFAULT$"];

const isText = (value: unknown): value is string => typeof value === "string" && /^[^\0]+$/.test(value);
const isFlag = (value: unknown): boolean => typeof value === "boolean";
const isWildcard = (value: unknown): boolean => isText(value) && !/^!?(?:(?:[a-z]:)?[\\/]|$)/i.test(value);
const isName = (value: unknown): boolean => isText(value) && !value.includes("=");
const isWord = (value: unknown): boolean => value === "" || isText(value);
const listOf = (isItem: (item: unknown) => boolean) => (value: unknown) => Array.isArray(value) && value.every(isItem);
const isFixed = (value: unknown): boolean =>
  typeof value === "object" &&
  value !== null &&
  !Array.isArray(value) &&
  Object.entries(value).every(([name, text]) => isName(name) && (text === undefined || isWord(text)));

const OPTIONS: Record<keyof CommandOptions, readonly [isValid: (value: unknown) => boolean, expected: string]> = {
  run: [
    (value) => isText([value].flat()[0]) && [value].flat().every(isWord),
    "a line for the shell, or a list of words",
  ],
  cwd: [isWord, "the path of a folder"],
  inputs: [listOf(isWildcard), "a list of wildcards that are relative to cwd"],
  outputs: [listOf(isWildcard), "a list of wildcards that are relative to cwd"],
  env: [
    (value) => isFixed(value) || listOf((item) => isName(item) || isFixed(item))(value),
    "a list of names, or an object of texts",
  ],
  passThroughEnv: [listOf(isName), "a list of names"],
  name: [isText, "a text"],
  cache: [isFlag, "true or false"],
  persistent: [isFlag, "true or false"],
  movable: [isFlag, "true or false"],
  jobs: [(value) => value === Infinity || (Number.isInteger(value) && Number(value) > 0), "a whole number, 1 or more"],
};

/** A copy, with its fields always in one order. */
export function checkCommand(options: CommandOptions): CommandSpec {
  if (typeof options !== "object" || (options as Partial<CommandOptions> | null)?.run === undefined) {
    throw invalid('needs a "run", as in command({ run: "tsc" })');
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTIONS, key))
      throw invalid(`has no option ${quote(key)}`, `It takes ${Object.keys(OPTIONS).join(", ")}.`);
    const [isValid, expected] = OPTIONS[key as keyof CommandOptions];
    if (value === undefined || isValid(value)) continue;
    // The value of a variable may be a secret.
    throw invalid(
      `needs ${expected} as its ${quote(key)}${/env$/i.test(key) ? "" : `, and not ${describeValue(value)}`}`,
    );
  }
  const {
    run,
    cwd = ".",
    inputs,
    outputs,
    env = [],
    passThroughEnv = [],
    name,
    cache,
    persistent,
    movable,
    jobs,
  } = options;
  const entries = [env].flat();
  const fixed = entries
    .flatMap((entry) => (typeof entry === "string" ? [] : Object.entries(entry)))
    .filter((pair): pair is [string, string] => pair[1] !== undefined)
    .sort(([a], [b]) => Number(a > b) - Number(a < b));
  return {
    run: typeof run === "string" ? run : [...run],
    cwd: posix.normalize(cwd.replaceAll("\\", "/")).replace(/(?<=.)\/$/, ""),
    inputs: inputs && [...inputs],
    outputs: outputs && [...outputs],
    env: entries.filter((entry) => typeof entry === "string"),
    fixedEnv: fixed.length > 0 ? Object.fromEntries(fixed) : undefined,
    passThroughEnv: [...passThroughEnv],
    name,
    cache,
    persistent,
    movable,
    jobs: jobs && Math.min(jobs, Number.MAX_SAFE_INTEGER),
  };
}

function invalid(problem: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_TASK", `command() ${problem}`, { hint });
}
