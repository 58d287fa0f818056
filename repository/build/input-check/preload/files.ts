// Streams, `require` and `import` need no watch of their own: they read through the functions that are watched here.
import fs from "node:fs";
import { join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { NoteAccess } from "./log.js";
import { callers, isOfNode, isOfPackage, quietly, spyOn } from "./spy.js";

// Taken now, since a test may mock them.
const { readdirSync, statSync } = fs;
const realPathOf = fs.realpathSync.native;
const { O_CREAT, O_RDWR, O_TRUNC, O_WRONLY } = fs.constants;

export function watchFiles(note: NoteAccess): void {
  const noteUse = (kind: "read" | "list", given: unknown): void => {
    const asked = pathOf(given);
    const stats = asked === undefined ? undefined : statSync(asked, { throwIfNoEntry: false });
    if (asked === undefined || !(kind === "read" ? stats?.isFile() : stats?.isDirectory())) return;
    const path = realPathOf(asked);
    if (isInstalled(path)) return;
    const byPackage = isOfPackage(callers().find((file) => !isOfNode(file)) ?? "");
    note({ kind, path, link: asked === path ? undefined : asked, changed: stats?.ctimeMs, byPackage });
  };
  const read = (given: unknown): void => noteUse("read", given);
  const write = (given: unknown): void => {
    const path = pathOf(given);
    if (path !== undefined && !isInstalled(path)) note({ kind: "write", path });
  };
  const copy = (from: unknown, to: unknown): void => {
    read(from);
    write(to);
  };
  const copyTree = (from: string, to: string): void => {
    copy(from, to);
    for (const entry of statSync(from).isDirectory() ? readdirSync(from, { withFileTypes: true }) : []) {
      (entry.isDirectory() ? copyTree : copy)(join(from, entry.name), join(to, entry.name));
    }
  };
  const watch = (names: string[], before: (args: unknown[]) => void): void => {
    for (const name of names) {
      spyOn(fs, name, before);
      spyOn(fs, `${name}Sync`, before);
      spyOn(fs.promises, name, before);
    }
  };

  watch(["readFile", "openAsBlob"], ([path]) => read(path));
  watch(["writeFile", "appendFile"], ([path]) => write(path));
  watch(["copyFile", "link", "rename"], ([from, to]) => copy(from, to));
  watch(["open"], ([path, flags]) => {
    const { reads, writes } = meaningOf(flags);
    if (reads) read(path);
    if (writes) write(path);
  });
  watch(["cp"], (args) => {
    const [from, to, options] = args as [unknown, unknown, fs.CopyOptions | undefined];
    const filter = options?.filter;
    const [source, destination] = [pathOf(from), pathOf(to)];
    if (!filter && source !== undefined && destination !== undefined) copyTree(source, destination);
    if (!filter) return;
    const watchedFilter: typeof filter = (file, copied) => {
      const noteIf = (isCopied: boolean): boolean => (quietly(() => isCopied && copy(file, copied)), isCopied);
      const answer = filter(file, copied);
      return answer instanceof Promise ? answer.then(noteIf) : noteIf(answer);
    };
    args[2] = { ...options, filter: watchedFilter };
  });

  // Tools look at far more than they use, so these count only from the project's own code.
  const isOwnCall = (): boolean =>
    callers()
      .slice(0, 1)
      .every((file) => !isOfNode(file) && !isOfPackage(file));
  watch(["stat", "lstat", "access", "exists"], ([path]) => isOwnCall() && read(path));
  watch(["readdir", "opendir"], ([path]) => isOwnCall() && noteUse("list", path));

  // Node reads these natively.
  spyOn(process, "dlopen", ([, path]) => read(path));
  spyOn(process, "loadEnvFile", ([path = ".env"]) => read(path));
  for (const [index, word] of process.execArgv.entries()) {
    const flag = /^--env-file(?:-if-exists)?(?:=(.*))?$/s.exec(word);
    if (flag) read(flag[1] ?? process.execArgv[index + 1]);
  }
}

/** Undefined for a file that is already open. */
function pathOf(given: unknown): string | undefined {
  if (typeof given === "string") return resolve(given);
  if (given instanceof Uint8Array) return resolve(Buffer.from(given).toString());
  return typeof given === "object" && given && "href" in given ? fileURLToPath(String(given.href)) : undefined;
}

/** The lock covers the packages, and the rest in there is the caches of tools. */
function isInstalled(path: string): boolean {
  return (path + sep).includes(`${sep}node_modules${sep}`);
}

function meaningOf(flags: unknown): { reads: boolean; writes: boolean } {
  if (typeof flags === "number") {
    return { reads: (flags & (O_WRONLY | O_TRUNC)) === 0, writes: (flags & (O_WRONLY | O_RDWR | O_CREAT)) !== 0 };
  }
  const letters = typeof flags === "string" ? flags : "r";
  return { reads: /r|a.*\+/.test(letters), writes: /[wa+]/.test(letters) };
}
