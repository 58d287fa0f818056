// All that a command prints goes through here, so that text from a manifest or a server cannot control the terminal.
import { printable } from "../bundle/errors.js";
import type { BundleReport } from "../repository/publishing/report.js";

/** One line, or several. A line break within a string is escaped, so only a list makes lines. */
type Paragraph = string | readonly string[];

export function printableLines(lines: Paragraph): string {
  return typeof lines === "string" ? printable(lines) : lines.map(printable).join("\n");
}

/** Collapses white space, which reads better than escapes in prose such as a description. */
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
export function print(lines: Paragraph): void {
  clearStatus();
  writeToStdout(`${printableLines(lines)}\n`);
}

/** From now on, what users' code writes to standard output goes to standard error, so that results can be parsed. */
export function reserveStandardOutput(): void {
  writeToStdout = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2).split("\n"));
}

/** A command's result: the value under `--json`, and otherwise the text. */
export function printResult({ json }: { readonly json?: boolean }, value: unknown, lines: Paragraph): void {
  if (json) printJson(value);
  else print(lines);
}

/** Anything else for the user to read, on standard error. */
export function printNote(lines: Paragraph): void {
  clearStatus();
  process.stderr.write(`${printableLines(lines)}\n`);
}

/** It takes one line, but for a script's output that is marked as quoted. */
export function printWarning(text: string): void {
  printNote(`warning: ${text}`.split(/\n(?= {2}\| )/));
}

let lastNotice: string | undefined;

/** A registry's own words. */
export function printNotice(text: string): void {
  // A server may say the same with each of a thousand replies.
  if (text === lastNotice) return;
  lastNotice = text;
  printNote(`notice: ${oneLine(text)}`);
}

export function formatContents({ files, packedBytes }: BundleReport): string {
  return `${files.length} ${files.length === 1 ? "file" : "files"}, ${formatSize(packedBytes)}`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  if (bytes < 1024 ** 2) return `${(bytes / 1024).toFixed(1)} KiB`;
  return bytes < 1024 ** 3 ? `${(bytes / 1024 ** 2).toFixed(1)} MiB` : `${(bytes / 1024 ** 3).toFixed(1)} GiB`;
}
