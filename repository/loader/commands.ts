// Makes bundles' commands callable by name. A link would not do: many tarballs lack the executable bit, and the
// store's files cannot be given one.
import { closeSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ResolvedNode } from "../../resolver/node.js";

export type CommandLine = readonly [program: string, ...args: string[]];

const LONGEST_SHEBANG = 512;
const NODE_SHEBANG = /^\uFEFF?#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(?:\S*\/)?node(?:js)?(?:\s+(.*))?$/;

/** The commands of these nodes, by name. Of two with one name, the later counts. */
export function commandsOf<Context>(
  nodes: readonly ResolvedNode<Context>[],
  folderOf: (node: ResolvedNode<Context>) => string,
): Map<string, CommandLine> {
  const commands = new Map<string, CommandLine>();
  for (const node of nodes) {
    for (const [name, path] of node.manifest.bin) {
      const file = join(folderOf(node), path);
      if (statSync(file, { throwIfNoEntry: false })?.isFile()) commands.set(name, commandFor(file));
    }
  }
  return commands;
}

/** Fills a folder for the PATH. */
export function writeShims(folder: string, commands: ReadonlyMap<string, CommandLine>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, words] of commands) {
    if (process.platform === "win32") {
      const line = words.map((word) => `"${word.replaceAll("%", "%%").replaceAll('"', '""')}"`).join(" ");
      writeFileSync(join(folder, `${name}.cmd`), `@${line} %*\r\n`);
    } else {
      const line = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
      writeFileSync(join(folder, name), `#!/bin/sh\nexec ${line} "$@"\n`, { mode: 0o755 });
    }
  }
}

/**
 * A script for Node runs on this very Node, which is the one that it was resolved for. That also spares the system a
 * #! line, which Windows does not read and Linux misreads if it ends in CRLF.
 */
export function commandFor(file: string): CommandLine {
  const line = firstLineOf(file);
  const shebang = NODE_SHEBANG.exec(line);
  if (shebang) return [process.execPath, ...(shebang[1]?.split(/\s+/) ?? []), file];
  const isOtherProgram = line.startsWith("#!") || line.includes("\0");
  return isOtherProgram ? [file] : [process.execPath, file];
}

function firstLineOf(file: string): string {
  const start = Buffer.alloc(LONGEST_SHEBANG);
  const descriptor = openSync(file, "r");
  try {
    return start.toString("utf8", 0, readSync(descriptor, start)).replace(/\n.*/s, "").trimEnd();
  } finally {
    closeSync(descriptor);
  }
}
