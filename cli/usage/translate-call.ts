// Rewrites a command line of npm or pnpm that runs a script as one of ours. A flag that we lack is kept, to be refused by name.
import { projectFolderOf, workspaceRootOf } from "../../configuration/workspace-root.js";

const FOLDER_FLAGS = ["-C", "--dir", "--prefix"];
const VALUE_FLAGS = [...FOLDER_FLAGS, "-F", "--filter", "--workspace", "--workspace-concurrency"];
/** Empty for a flag that asks for what we do anyway, or only for another look of the output. */
const OUR_SPELLINGS = new Map([
  ["--workspace-concurrency", ["--jobs"]],
  ["--sequential", ["--jobs", "1"]],
  ["--stream", []],
  ["--aggregate-output", []],
  ["--color", []],
  ["--no-color", []],
  ["-q", ["--silent"]],
  ["--quiet", ["--silent"]],
  ["-ws", ["--workspaces"]],
]);
const RUN_COMMANDS = ["run", "run-script"];
const SCRIPT_COMMANDS = new Map([
  ["t", "test"],
  ["test", "test"],
  ["start", "start"],
]);
/** pnpm takes any other word for a script's name. */
const PNPM_COMMANDS =
  /^(?:add|audit|config|create|dedupe|deploy|dlx|fetch|i|import|init|install|link|list|ls|outdated|pack|patch|prune|publish|rebuild|remove|rm|store|unlink|up|update|version|why)$/;

interface TranslatedCall {
  readonly folder: string;
  readonly words: readonly string[];
}

/** Undefined if the call does anything but run a script, or under pnpm an installed command. */
export function translateCall(manager: string, given: readonly string[]): TranslatedCall | undefined {
  const isPnpm = manager === "pnpm";
  const rest = [...given];
  const flags: string[] = [];
  let folder = ".";

  /** Takes the flags up to the next other word, and gives that. */
  const nextOperand = (): string | undefined => {
    while (rest[0]?.startsWith("-") && rest[0] !== "--") {
      const [flag = "", attached] = rest.shift()?.split(/=(.*)/s) ?? [];
      const hasValue = VALUE_FLAGS.includes(flag) || (flag === "-w" && !isPnpm);
      const value = attached ?? (hasValue ? rest.shift() : undefined);
      if (FOLDER_FLAGS.includes(flag)) folder = value ?? folder;
      else if (isPnpm && (flag === "-w" || flag === "--workspace-root"))
        folder = workspaceRootOf(projectFolderOf(process.cwd()));
      else if (hasValue) flags.push(...(OUR_SPELLINGS.get(flag) ?? [flag]), value ?? "");
      else flags.push(...(OUR_SPELLINGS.get(flag) ?? [value === undefined ? flag : `${flag}=${value}`]));
    }
    return rest[0] === "--" ? undefined : rest.shift();
  };

  const command = nextOperand();
  if (command === undefined) return undefined;
  const isExec = isPnpm && command === "exec";
  const implied = isPnpm && !PNPM_COMMANDS.test(command) ? command : undefined;
  const name = isExec || RUN_COMMANDS.includes(command) ? nextOperand() : (SCRIPT_COMMANDS.get(command) ?? implied);
  if (name === undefined) return undefined;

  // pnpm passes on all that follows the name. npm looks for its own flags up to a `--`.
  const args: string[] = [];
  if (!isPnpm) {
    for (let word = nextOperand(); word !== undefined; word = nextOperand()) args.push(word);
    rest.shift();
  }
  return { folder, words: [...(isExec ? ["exec"] : ["run", "--script"]), ...flags, "--", name, ...args, ...rest] };
}
