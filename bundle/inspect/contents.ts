import { posix } from "node:path";
import { type ArchiveFile, type Chunks, collect } from "../archive/walk.js";
import { decodeText, isJsonObject } from "../json.js";
import { type LexedSource, lexSource } from "./lex.js";
import { secretIn } from "./secrets.js";

/** A larger file is not read: only its name is checked. */
const MAX_READ_BYTES = 16 * 1024 * 1024;
const SCRIPT_NAME = /\.[cm]?js$/;
const NODE_SHEBANG = /^#!.*\bnode\b/;
const REQUIRE_SUFFIXES = ["", ".js", ".json", ".node", "/index.js", "/index.json", "/index.node"];

export type ModuleFormat = "module" | "commonjs";

/** What an inspection remembers of a file. The content is dropped, so that memory use stays small. */
export interface FileFacts {
  readonly tooLarge: boolean;
  readonly secret: string | undefined;
  readonly source: LexedSource | undefined;
  /** The fields that Node's module resolution reads. Set only for a `package.json`. */
  readonly scope: { readonly type: unknown; readonly main: unknown } | undefined;
}

export async function readFacts({ path, size }: ArchiveFile, content: Chunks): Promise<FileFacts> {
  const tooLarge = size > MAX_READ_BYTES;
  const text = tooLarge ? "" : decodeText(await collect(content));
  const isScript = SCRIPT_NAME.test(path) || (posix.extname(path) === "" && NODE_SHEBANG.test(text));
  return {
    tooLarge,
    secret: secretIn(path, text),
    source: isScript && !tooLarge ? lexSource(text) : undefined,
    scope: posix.basename(path) === "package.json" ? scopeIn(text) : undefined,
  };
}

function scopeIn(text: string): FileFacts["scope"] {
  try {
    const json: unknown = JSON.parse(text);
    return isJsonObject(json) ? { type: json.type, main: json.main } : undefined;
  } catch {
    // A `package.json` may be a template or a test fixture, and then need not be valid.
    return undefined;
  }
}

/** A bundle's files, as Node would find and read them. */
export class BundleFiles {
  constructor(readonly files: ReadonlyMap<string, FileFacts>) {}

  /** The file that `require` takes for a path: with an extension added, or a folder's `main` or index. */
  find(path: string): string | undefined {
    const main = this.files.get(posix.join(path, "package.json"))?.scope?.main;
    const bases = typeof main === "string" && main !== "" ? [posix.join(path, main), path] : [path];
    return bases
      .flatMap((base) => REQUIRE_SUFFIXES.map((suffix) => posix.normalize(base.replace(/\/$/, "") + suffix)))
      .find((candidate) => this.files.has(candidate));
  }

  /** The file that a relative specifier names. */
  follow(specifier: string, from: string): string | undefined {
    return /^\.\.?(?:\/|$)/.test(specifier) ? this.find(posix.join(posix.dirname(from), specifier)) : undefined;
  }

  /** The module format of a file: by its extension, else by the nearest `package.json`, else by its syntax. */
  formatOf(path: string): ModuleFormat {
    if (path.endsWith(".mjs")) return "module";
    if (path.endsWith(".cjs")) return "commonjs";
    const type = this.#typeAbove(path);
    if (type === "module" || type === "commonjs") return type;
    return this.files.get(path)?.source?.hasModuleSyntax ? "module" : "commonjs";
  }

  /** The names that a module exports, including those that it re-exports from other files of the bundle. */
  exportsOf(path: string): string[] {
    const names = new Set<string>();
    const isModule = this.formatOf(path) === "module";
    for (const file of this.reach([path], ({ reexports }) => reexports)) {
      const source = this.files.get(file)?.source;
      if (!source || (this.formatOf(file) === "module") !== source.hasModuleSyntax) continue;
      // `export *` does not re-export `default`.
      for (const name of source.exports) if (name !== "default" || file === path || !isModule) names.add(name);
    }
    return [...names].sort();
  }

  /** These files, and all files that they reach through the specifiers that `specifiersOf` picks. */
  reach(paths: Iterable<string>, specifiersOf: (source: LexedSource) => readonly string[]): Set<string> {
    const reached = new Set(paths);
    for (const path of reached) {
      const source = this.files.get(path)?.source;
      for (const specifier of source ? specifiersOf(source) : []) reached.add(this.follow(specifier, path) ?? path);
    }
    return reached;
  }

  #typeAbove(path: string): unknown {
    for (let folder = posix.dirname(path); posix.basename(folder) !== "node_modules"; folder = posix.dirname(folder)) {
      const scope = this.files.get(posix.join(folder, "package.json"))?.scope;
      if (scope || folder === ".") return scope?.type;
    }
    return undefined;
  }
}
