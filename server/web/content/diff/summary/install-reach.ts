// Finds the other scripts and the files that install scripts use, as far as reading them can tell.
import { posix } from "node:path";
import { fold } from "../../../../../bundle/archive/collisions.js";
import type { BundleFiles } from "../../../../../bundle/inspect/contents.js";
import { lexSource } from "../../../../../bundle/inspect/lex.js";
import { type JsonObject, objectOrEmpty, ownField } from "../../../../../bundle/json.js";
import { groupedBy } from "../../../../../resolver/model/graph.js";

const WORD = /[^\s"'`;&|()<>{}[\]=,:$]+/g;
const QUOTED = /(["'`])[^"'`\n]{1,500}\1/g;
const SCRIPT_RUNNER = /\b(?:npm|pnpm|yarn|bun|rookery|run-[sp]|npm-run-all|npm_execpath|concurrently)\b|--run\b/;
const NATIVE_BUILDER = /\b(?:node-(?:pre-)?gyp|cmake|make|cargo|prebuild)\b/;
/** A build file can pull in any of these by a pattern or an include. */
const NATIVE_SOURCE =
  /\.(?:c|cc|cpp|cxx|h|hh|hpp|m|mm|rs|s|asm|in[cl]|gypi?|cmake|mk)$|(?:^|\/)(?:CMakeLists\.txt|Makefile|Cargo\.toml)$/i;
const JAVASCRIPT = /\.[cm]?[jt]s$/;
/** Files that lead to no others, or only to native sources. */
const LEAF = /\.(?:json|md|txt|node|wasm|exe)$/i;
/** Ways to use a file without naming it. */
const UNNAMED_USE = {
  javascript: /\b(?:require|import)\s*\((?!\s*(?:"[^"\\]*"|'[^'\\]*')\s*\))|\b(?:readdir|opendir|glob)(?:Sync)?\s*\(/,
  other: /\/\*|\*\.\w|^[ \t]*(?:from \S+ )?import\s|\bpatch-package\b/m,
};

/** The scripts that `commands` start by name, as in `npm run build`, with their `pre` and `post` scripts. */
export function scriptsStartedBy(commands: readonly string[], json: JsonObject): Map<string, string> {
  const scripts = objectOrEmpty(json.scripts);
  const started = new Map<string, string>();
  const pending = [...commands];
  for (const command of pending) {
    if (!SCRIPT_RUNNER.test(command)) continue;
    for (const name of command.split(/[\s"';&|()]+/).flatMap((word) => namesMeantBy(word, scripts))) {
      const script = ownField(scripts, name);
      if (typeof script !== "string" || started.has(name)) continue;
      started.set(name, script);
      pending.push(script);
    }
  }
  return started;
}

/** `run-s` takes `build:*`, and `concurrently` takes `npm:build`. */
function namesMeantBy(written: string, scripts: JsonObject): string[] {
  const [word = "", rest] = written.replace(/^npm:/, "").split("*");
  const names = rest === undefined ? [word] : Object.keys(scripts).filter((name) => word && name.startsWith(word));
  return names.flatMap((name) => (Object.hasOwn(scripts, name) ? [`pre${name}`, name, `post${name}`] : []));
}

/** Errs towards too many files: one that a script only mentions counts too. */
export class InstallReach {
  readonly #reached = new Set<string>();
  /** By folded name, since macOS and Windows find a file in any letter case. */
  readonly #byName: ReadonlyMap<string, string[]>;
  #mayUseAnyFile = false;

  /** `name` is the bundle's. `textOf` gives undefined for a file that is not to be read. */
  constructor(
    private readonly name: string,
    private readonly contents: BundleFiles,
    private readonly textOf: (path: string) => string | undefined,
  ) {
    this.#byName = groupedBy([...contents.files.keys()], (path) => fold(posix.basename(path)));
  }

  /** Without the manifests, which scripts read for their version, and which so differ in every release. */
  get files(): string[] {
    return [...this.#reached].filter((path) => posix.basename(path) !== "package.json");
  }

  /** Whether a script picks files in a way that cannot be followed, such as by a computed name or a pattern. */
  get mayUseAnyFile(): boolean {
    return this.#mayUseAnyFile;
  }

  /** Adds what a command reaches. It runs in `folder`, which is empty or ends with a slash. */
  add(command: string, folder: string): void {
    const pending = this.#usedByShell(command, folder, folder);
    for (const path of pending) {
      if (this.#reached.has(path)) continue;
      this.#reached.add(path);
      for (const used of this.#usedBy(path, folder)) pending.push(used);
    }
  }

  #usedBy(path: string, root: string): string[] {
    if (LEAF.test(path) && !NATIVE_SOURCE.test(path)) return [];
    const text = this.textOf(path);
    if (text === undefined) return this.#lostTrackIf(!NATIVE_SOURCE.test(path));
    const folder = posix.dirname(path);
    if (!JAVASCRIPT.test(path) && !/^#!.*\bnode\b/.test(text)) return this.#usedByShell(text, folder, root);
    const { imports, fault } = lexSource(text);
    this.#lostTrackIf(fault !== undefined || UNNAMED_USE.javascript.test(text));
    const imported = imports.flatMap(
      ({ specifier }) =>
        this.contents.follow(specifier, path) ??
        this.#bundled(specifier, root) ??
        this.#lostTrackIf(this.#isOwn(specifier)),
    );
    const strings = text.match(QUOTED)?.join(" ") ?? "";
    return [...imported, ...this.#mentionedIn(strings, folder, root)];
  }

  /** Node takes a file without its extension, and a folder for its `main`. */
  #usedByShell(text: string, folder: string, root: string): string[] {
    this.#lostTrackIf(UNNAMED_USE.other.test(text) || UNNAMED_USE.javascript.test(text));
    const words = /\bnode\b/.test(text) ? wordsIn(text) : [];
    const folders = [root, ...[...text.matchAll(/\bcd\s+["']?([^\s"';&|]+)/g)].map(([, to = ""]) => root + to)];
    const run = words.flatMap((word) => folders.flatMap((base) => this.contents.find(posix.join(base, word)) ?? []));
    return [...run, ...this.#mentionedIn(text, folder, root)];
  }

  #mentionedIn(text: string, folder: string, root: string): string[] {
    const named = wordsIn(text).flatMap((word) => this.#filesNamed(word, folder, root));
    const compiled = NATIVE_BUILDER.test(text) ? [...this.contents.files.keys()] : [];
    return [...named, ...compiled.filter((path) => path.startsWith(root) && NATIVE_SOURCE.test(path))];
  }

  /** Programs join paths from parts, so a name that is not beside the script counts wherever it is. */
  #filesNamed(word: string, folder: string, root: string): string[] {
    const near = [folder, root].map((base) => posix.join(base, word)).find((path) => this.contents.files.has(path));
    if (near !== undefined) return [near];
    const end = fold(posix.join("/", word));
    const namesakes = /[./]/.test(word) ? this.#byName.get(posix.basename(end)) : undefined;
    return namesakes?.filter((path) => fold(`/${path}`).endsWith(end)) ?? [];
  }

  #isOwn(specifier: string): boolean {
    return /^[.#]/.test(specifier) || `${specifier}/`.startsWith(`${this.name}/`);
  }

  #lostTrackIf(isLost: boolean): [] {
    this.#mayUseAnyFile ||= isLost;
    return [];
  }

  #bundled(specifier: string, root: string): string | undefined {
    return [root, ""].map((base) => this.contents.find(`${base}node_modules/${specifier}`)).find(Boolean);
  }
}

function wordsIn(text: string): string[] {
  return [...new Set(text.replaceAll("\\", "/").match(WORD))];
}
