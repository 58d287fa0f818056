// All that a command prints goes through here, so that text from a manifest or a server cannot steer the terminal.
import type { BundleReport } from "../repository/publishing/report.js";

/** Control characters but tab and line feed, and the marks that reorder text. */
const UNPRINTABLE = /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Spells out what a terminal would act on. The spelling is JSON's, so JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Somebody else's text, kept from passing for further lines of ours. */
export function oneLine(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

let writeResult = (text: string): unknown => process.stdout.write(text);

/** A result, on standard output. */
export function print(text: string): void {
  writeResult(`${printable(text)}\n`);
}

/** From now on, what users' code writes to standard output goes to standard error, so that results can be parsed. */
export function reserveStandardOutput(): void {
  writeResult = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** Anything else for the user to read, on standard error. */
export function printNote(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function printWarning(text: string): void {
  printNote(`warning: ${text}`);
}

export function formatContents({ files, packedBytes }: BundleReport): string {
  return `${files.length} ${files.length === 1 ? "file" : "files"}, ${formatSize(packedBytes)}`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}
