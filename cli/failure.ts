import { CommanderError } from "commander";
import { codeOf, messageOf, RookeryError } from "../bundle/errors.js";
import { formatOverrides } from "../configuration/override-text.js";
import { type Suggestion, UnsatisfiableError } from "../resolver/explain/unsatisfiable.js";
import { printJson as printToStdout, printNote } from "./output.js";

const FAILED = 1;
const WRONG_USAGE = 2;

interface FailureFormat {
  readonly json: boolean;
  /** By default the JSON goes to standard output. */
  readonly printJson?: ((value: unknown) => void) | undefined;
}

/** Tells the user what went wrong, and returns the exit status. Only a bug of ours shows its stack. */
export function reportFailure(error: unknown, { json, printJson = printToStdout }: FailureFormat): number {
  if (error instanceof CommanderError) {
    // Commander has already printed its message. It also throws, with status 0, after `--help` and `--version`.
    if (error.exitCode === 0) return 0;
    if (json) printJson({ error: { code: "USAGE", message: withoutPasswords(error.message.replace(/^error: /, "")) } });
    return WRONG_USAGE;
  }
  const expected = error instanceof RookeryError || isSystemError(error);
  const code = (expected ? codeOf(error) : undefined) ?? "INTERNAL";
  const message = messageOf(error).replace(`${code}: `, "");
  const hint = error instanceof RookeryError ? error.hint : undefined;
  const text = `error ${code}: ${message}`;
  if (error instanceof RookeryError) printNote(text.split("\n"));
  else if (expected || !(error instanceof Error)) printNote(text);
  else printNote([`error ${code}: ${error.name}: ${message}`, ...framesOf(error)]);
  const { proof, suggestions } = error instanceof UnsatisfiableError ? error : {};
  const overrideFlags = suggestions?.flatMap(asFlags) ?? [];
  for (const line of hint?.split("\n") ?? []) {
    printNote(`hint: ${line}`);
    // Each hint that gives an override as a field of package.json is followed by the same as flags.
    const flags = line.includes('"overrides"') ? overrideFlags.shift() : undefined;
    if (flags !== undefined) printNote(`hint: To try that, add ${flags}`);
  }
  if (json) printJson({ error: { code, message, hint, proof, suggestions } });
  return FAILED;
}

/** The lines of an error's stack that name a place in the code. */
export function framesOf({ stack = "", message }: Error): string[] {
  const lines = stack.replace(message, "").split("\n");
  return lines.filter((line) => /^\s+at /.test(line));
}

/** Commander repeats an argument that it refuses, which may be a URL with a password. */
export function withoutPasswords(usageError: string): string {
  return usageError.replace(/(?<=:\/\/).*(?=@)|(?<=[?&]password=)[^&'\s]*/g, "***");
}

/** An override as it can be pasted into a shell, which would act on a bare `>` or `$`. */
function asFlags(suggestion: Suggestion): string[] {
  if (suggestion.kind !== "override") return [];
  const words = formatOverrides(suggestion.overrides).map((text) => `'${text.replaceAll("'", "'\\''")}'`);
  return [words.map((word) => `--override ${word}`).join(" ")];
}

/** A refusal by the operating system, such as `EACCES`. Node's message names the call and the path. */
function isSystemError(error: unknown): boolean {
  return error instanceof Error && "syscall" in error;
}
