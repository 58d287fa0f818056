// Parsers of arguments. Commander reports a refusal as wrong usage, and names the argument before the parser's advice.
import { InvalidArgumentError } from "commander";

type Parser<Value> = (text: string) => Value;

const NODE_SPELLINGS = new Map([
  ["windows", "win32"],
  ["win", "win32"],
  ["win64", "win32"],
  ["macos", "darwin"],
  ["mac", "darwin"],
  ["osx", "darwin"],
  ["amd64", "x64"],
  ["x86_64", "x64"],
  ["aarch64", "arm64"],
]);

/** An unset shell variable, as in `--server "$URL"`, must not stand for a default. */
export function nonEmpty(advice: string): Parser<string> {
  return (text) => {
    if (text.trim() === "") throw new InvalidArgumentError(advice);
    return text;
  };
}

/** An empty path would mean the working folder. */
export const nonEmptyPath = nonEmpty("Write a path, which is . for the working folder.");

export function wholeNumberFrom(least: number): Parser<number> {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : NaN;
    if (Number.isSafeInteger(number) && number >= least) return number;
    throw new InvalidArgumentError(`Write a whole number, ${least} or more.`);
  };
}

/** For a list, which may be written with commas, by repeating its flag, or both. */
export function addNames(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.includes("")) throw new InvalidArgumentError("Write names with commas between them.");
  return [...earlier, ...names];
}

/** For `--os` and `--cpu`. Unknown names pass, but another spelling of a known one would match no native package. */
export function nodeSpelling(text: string): string {
  const spelt = NODE_SPELLINGS.get(text.toLowerCase()) ?? text.toLowerCase();
  if (!/^\w+$/.test(text)) throw new InvalidArgumentError("Write one name, as Node spells it.");
  if (spelt !== text) throw new InvalidArgumentError(`Node spells it ${spelt}.`);
  return text;
}

export function addOmitted(text: string, earlier: readonly ("dev" | "optional")[] = []): ("dev" | "optional")[] {
  const named = addNames(text).map((word) => {
    if (word === "dev" || word === "optional") return word;
    throw new InvalidArgumentError("Write dev or optional.");
  });
  return [...earlier, ...named];
}
