// All that a command prints goes through here, so that text from a manifest or a server cannot control the terminal.
import type { BundleReport } from "../repository/publishing/report.js";

/** Control characters but tab and line feed, and the marks that reorder text. */
const UNPRINTABLE = /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Escapes the characters that a terminal would act on. The escapes are JSON's, so JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Collapses white space, so that untrusted text cannot fake further lines of our output. */
export function oneLine(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

let writeToStdout = (text: string): unknown => process.stdout.write(text);

const ERASE_LINE = "\r\u001b[K";
let showsStatus = false;

/** Draws a line on the terminal, which whatever is printed next replaces. */
export function showStatus(text: string): void {
  // A line that wrapped could not be erased.
  const width = (process.stderr.columns || 80) - 1;
  process.stderr.write(ERASE_LINE + printable(text).slice(0, width));
  showsStatus = true;
}

export function clearStatus(): void {
  if (showsStatus) process.stderr.write(ERASE_LINE);
  showsStatus = false;
}

/** A result, on standard output. */
export function print(text: string): void {
  clearStatus();
  writeToStdout(`${printable(text)}\n`);
}

/** From now on, what users' code writes to standard output goes to standard error, so that results can be parsed. */
export function reserveStandardOutput(): void {
  writeToStdout = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** A command's result: the value under `--json`, and otherwise the text. */
export function printResult({ json }: { readonly json?: boolean }, value: unknown, text: string): void {
  if (json) printJson(value);
  else print(text);
}

/** Anything else for the user to read, on standard error. */
export function printNote(text: string): void {
  clearStatus();
  process.stderr.write(`${printable(text)}\n`);
}

export function printWarning(text: string): void {
  printNote(`warning: ${text}`);
}

/** A registry's own words. */
export function printNotice(text: string): void {
  printNote(`notice: ${oneLine(text)}`);
}

export function formatContents({ files, packedBytes }: BundleReport): string {
  return `${files.length} ${files.length === 1 ? "file" : "files"}, ${formatSize(packedBytes)}`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}
