// Tells which program reads a command's file.
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { Script } from "node:vm";
import { messageOf } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";

const MAX_SHEBANG_BYTES = 512;
const SHEBANG = /^\uFEFF?#!\s*(\S.*)/s;
/** `export NAME=1` is the shell's. */
const MODULE_STATEMENT = /\bimport[\s.{"'*]|\bexport\s*(?:[{*]|(?:default|const|let|var|function|class|async)\b)/;

export const JAVASCRIPT_FILE = /\.[cm]?[jt]s$/;

/**
 * The program and its arguments, or undefined for a native program. A file with no #! line goes to the shell, as the
 * system would have it, unless it is JavaScript.
 */
export function interpreterOf(file: string): string[] | undefined {
  const line = firstLineOf(file);
  if (line.includes("\0")) return undefined;
  return SHEBANG.exec(line.trimEnd())?.[1]?.split(/\s+/) ?? [isJavaScript(file) ? "node" : "/bin/sh"];
}

/** Whether the system finds the interpreter by itself. It misreads a #! line that ends in CRLF. */
export function startsItself(file: string): boolean {
  const line = firstLineOf(file);
  return line.startsWith("#!") && !line.endsWith("\r") && (statSync(file).mode & 0o100) !== 0;
}

/** By its extension, or else by its syntax. Nothing of it is run. */
function isJavaScript(file: string): boolean {
  if (JAVASCRIPT_FILE.test(file)) return true;
  if (file.endsWith(".sh")) return false;
  const text = readWholeFile(file).toString();
  try {
    new Script(`(async function () {${text}\n})`);
    // `ls -l` is an expression too, but no program does without a call or an assignment.
    return /[(=]/.test(text);
  } catch (error) {
    return /\b(?:import|export)\b/.test(messageOf(error)) && MODULE_STATEMENT.test(text);
  }
}

/** Keeps a trailing carriage return. */
function firstLineOf(file: string): string {
  const start = Buffer.alloc(MAX_SHEBANG_BYTES);
  const descriptor = openSync(file, "r");
  try {
    return start.toString("utf8", 0, readSync(descriptor, start)).replace(/\n.*/s, "");
  } finally {
    closeSync(descriptor);
  }
}
