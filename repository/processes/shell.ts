// Turns a script or a command into a program and its arguments. The user's arguments stay text, whichever shell reads them.
import { statSync } from "node:fs";
import { delimiter, resolve } from "node:path";

export const BATCH_FILE = /\.(?:cmd|bat)$/i;

export interface Invocation {
  readonly program: string;
  readonly args: readonly string[];
  /** For cmd.exe, which does not split its command line as other programs do. */
  readonly isVerbatim?: boolean;
}

interface Surroundings {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly platform?: NodeJS.Platform;
}

/** A line for the system's shell, with the arguments added at its end. */
export function scriptInvocation(line: string, args: readonly string[], where: Surroundings): Invocation {
  const { env, platform = process.platform } = where;
  if (platform !== "win32") {
    return {
      program: platform === "android" ? "sh" : "/bin/sh",
      args: ["-c", [line, ...args.map(quoteForShell)].join(" ")],
    };
  }
  const [, quoted, bare = ""] = /^\s*(?:"([^"]*)"|(\S*))/.exec(line) ?? [];
  // A batch file, such as a command in `.bin`, reads its arguments a second time.
  const isBatch = args.length > 0 && isBatchFile(quoted ?? bare, where);
  const words = args
    .map((word) => escapeForCmd(quoteForWindows(word)))
    .map((word) => (isBatch ? escapeForCmd(word) : word));
  const program = variableOf(env, "ComSpec") ?? "cmd.exe";
  return { program, args: ["/d", "/s", "/c", `"${[line, ...words].join(" ")}"`], isVerbatim: true };
}

/** A command by its name or path. Only a batch file needs a shell. */
export function commandInvocation(command: string, args: readonly string[], where: Surroundings): Invocation {
  const needsShell = (where.platform ?? process.platform) === "win32" && isBatchFile(command, where);
  // In quotes, a batch file that was found on the PATH would take the working folder for its own.
  const word = escapeForCmd(command) === command ? command : `"${command}"`;
  return needsShell ? scriptInvocation(word, args, where) : { program: command, args };
}

export function quoteForShell(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** By the rules of Microsoft's C library, in which backslashes are special only before a quote. */
function quoteForWindows(word: string): string {
  if (word !== "" && !/[\s"]/.test(word)) return word;
  const escaped = word.replace(
    /(\\*)("|$)/g,
    (_, slashes: string, next: string) => slashes + slashes + (next && '\\"'),
  );
  return `"${escaped}"`;
}

function escapeForCmd(word: string): string {
  return word.replace(/[ "%!^&|<>()]/g, "^$&");
}

/** Looks for the command as cmd.exe does. */
function isBatchFile(command: string, { cwd, env }: Surroundings): boolean {
  if (BATCH_FILE.test(command)) return true;
  const extensions = (variableOf(env, "PATHEXT") ?? ".com;.exe;.bat;.cmd").toLowerCase().split(";").filter(Boolean);
  const found = [cwd, ...(variableOf(env, "PATH")?.split(delimiter) ?? [])]
    .flatMap((folder) => extensions.map((extension) => resolve(cwd, folder, command + extension)))
    .find((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  return BATCH_FILE.test(found ?? "");
}

/** Windows ignores the case of a variable's name, but a copy of `process.env` does not. */
function variableOf(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return Object.entries(env).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}
