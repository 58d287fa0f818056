import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { RookeryError } from "../../../../bundle/errors.js";
import type { ManagerName } from "../../../../configuration/foreign/package-manager.js";
import { readText, sidesOf } from "../file.js";
import { FOREIGN_LOCK_FILES, MANAGER_OF_FILE } from "../lock.js";
import { Conversion } from "./conversion.js";
import type { ForeignLock, ForeignLockContext } from "./foreign-lock.js";

type Reader = (text: string, lock: Conversion) => void;

const READERS: Record<ManagerName, () => Promise<Reader>> = {
  npm: async () => (await import("./npm.js")).readNpmLock,
  pnpm: async () => (await import("./pnpm.js")).readPnpmLock,
  yarn: async () => (await import("./yarn.js")).readYarnLock,
  bun: async () => (await import("./bun.js")).readBunLock,
};

const BINARY_BUN_HEADER = "#!/usr/bin/env bun\n";

/**
 * Finds another manager's lock and converts it. Undefined if there is none. `file` is an absolute path that the user
 * named; its format is told by its name, else by its content.
 */
export async function readForeignLock(context: ForeignLockContext, file?: string): Promise<ForeignLock | undefined> {
  const path = file ?? findLock(context);
  if (path === undefined) return undefined;
  const text = readText(path);
  if (text === undefined) {
    throw new RookeryError("ENOENT", `There is no ${path}`, { hint: "Name the lock of npm, pnpm, Yarn or Bun." });
  }
  if (basename(path) === "bun.lockb" || text.startsWith(BINARY_BUN_HEADER)) {
    throw new RookeryError("INVALID_LOCK", `${path} is in Bun's binary format, which only Bun reads`, {
      hint: "Convert it to bun.lock with `bun install --save-text-lockfile --frozen-lockfile --lockfile-only`.",
    });
  }

  const manager = MANAGER_OF_FILE.get(basename(path)) ?? managerOfText(text, path);
  const sides = sidesOf(text).filter((side) => side.trim() !== "");
  const lock = new Conversion(context, { path, manager, isConflicted: sides.length > 1 });
  if (sides.length === 0) throw lock.invalid("the file is empty");
  const read = await READERS[manager]();
  for (const side of sides) read(side, lock);
  return lock.result();
}

function findLock({ root, manager }: ForeignLockContext): string | undefined {
  const found = new Map<ManagerName, string>();
  for (const [file, writer] of MANAGER_OF_FILE) {
    if (!found.has(writer) && existsSync(join(root, file))) found.set(writer, file);
  }
  const files = [...found.values()];
  const chosen = files.length === 1 ? files[0] : manager && found.get(manager);
  if (chosen !== undefined) return join(root, chosen);
  if (files.length === 0) return undefined;
  throw new RookeryError("INVALID_LOCK", `${root} has the locks of several managers: ${files.join(", ")}`, {
    hint: 'Say which one counts with "packageManager" in package.json, or run `rookery import FILE`.',
  });
}

function managerOfText(text: string, path: string): ManagerName {
  if (/^lockfileVersion:/m.test(text)) return "pnpm";
  if (/^(?:# yarn lockfile v\d|__metadata:| {2}version ")/m.test(text)) return "yarn";
  // npm has "workspaces" too, but no entry for the root in it.
  if (/"workspaces"\s*:\s*\{\s*""/.test(text)) return "bun";
  if (text.includes('"lockfileVersion"')) return "npm";
  throw new RookeryError("INVALID_LOCK", `${path} is not a lock of npm, pnpm, Yarn or Bun`, {
    hint: `Name one of ${FOREIGN_LOCK_FILES.join(", ")}, or a copy of one.`,
  });
}
