// What a module imports, found by reading it. Nothing in a fingerprint depends on where the files lie.
import { readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, extname } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { lexSource, type ModuleImport, prepareLexers } from "../../../bundle/inspect/lex.js";
import { digestOf } from "../digest.js";
import { importTargetsOf } from "./import-targets.js";
import { isInstalled, packageScopeOf, packagesBelow, stampOf } from "./packages.js";

export interface SourceModule {
  readonly path: string;
  readonly text: string;
  readonly digest: string;
  /** The `type` of its package. */
  readonly type: unknown;
  readonly hasModuleSyntax: boolean;
  /** Whether it could not be read as code, so that what it imports is unknown. */
  readonly isOpaque: boolean;
  readonly imports: readonly { readonly file: string; readonly isRequire: boolean }[];
}

export interface ModuleGraph {
  readonly entry: SourceModule;
  /** By real path, the entry first. Those of linked packages are among them. */
  readonly modules: ReadonlyMap<string, SourceModule>;
  /** For each file by which an installed package is entered, a digest of that package and its dependencies. */
  readonly installed: ReadonlyMap<string, string>;
  readonly fingerprint: string;
}

const NOT_CODE = new Set([".json", ".node", ".wasm"]);
/** Of an installed package's entry that is larger, only the size counts. */
const LARGEST_HASHED_ENTRY = 1 << 20;

export async function scanModules(path: string): Promise<ModuleGraph> {
  await prepareLexers();
  try {
    return scan(realpathSync(path));
  } catch (error) {
    throw asFileFailure(error, `read ${path} and what it imports`);
  }
}

function scan(path: string): ModuleGraph {
  const installed = new Map<string, string>();
  const stamps = new Map<string, string>();
  const stampBelow = (folder: string): string => {
    const stamp = stamps.get(folder) ?? digestOf(packagesBelow(folder).map(stampOf));
    stamps.set(folder, stamp);
    return stamp;
  };
  const onInstalled = (file: string, folder: string): void => {
    if (installed.has(file)) return;
    const { size } = statSync(file);
    installed.set(
      file,
      digestOf([stampBelow(folder), size > LARGEST_HASHED_ENTRY ? size : digestOf(readFileSync(file))]),
    );
  };

  const entry = readModule(path, onInstalled);
  const modules = new Map([[path, entry]]);
  for (const { imports } of modules.values()) {
    for (const { file } of imports) if (!modules.has(file)) modules.set(file, readModule(file, onInstalled));
  }
  // A module in a package may import its files in ways that cannot be followed.
  const around = isInstalled(path) ? packageScopeOf(dirname(path)) : undefined;
  const contents = [...modules.values()].map(({ digest, type, imports }) => [
    digest,
    type,
    imports.map(({ file }) => modules.get(file)?.digest),
  ]);
  const fingerprint = digestOf([contents, [...installed.values()], around && stampOf(around)]);
  return { entry, modules, installed, fingerprint };
}

function readModule(path: string, onInstalled: (file: string, folder: string) => void): SourceModule {
  const bytes = readFileSync(path);
  const text = NOT_CODE.has(extname(path)) ? "" : bytes.toString();
  const lexed = lexSource(text.replace(/^\ufeff/, ""));
  const imports = [...lexed.imports, ...madeRequiresIn(text)].flatMap(({ specifier, kind }) => {
    const isRequire = kind === "require";
    return importTargetsOf(specifier, path, isRequire).flatMap(({ file, installedIn }) => {
      if (installedIn === undefined) return { file, isRequire };
      onInstalled(file, installedIn);
      return [];
    });
  });
  const type = packageScopeOf(dirname(path))?.json.type;
  const { hasModuleSyntax, fault } = lexed;
  return { path, text, digest: digestOf(bytes), type, hasModuleSyntax, isOpaque: fault !== undefined, imports };
}

/** Calls of what `createRequire` returned, at once or under any name. A match too many costs nothing. */
function madeRequiresIn(text: string): ModuleImport[] {
  if (!text.includes("createRequire")) return [];
  const names = Array.from(text.matchAll(/(?<![\w$])([\w$]+)\s*=\s*(?:\w+\.)?createRequire\b/g), ([, name]) => name);
  const calls = text.matchAll(/(\)|(?<![\w$])[\w$]+)\s*\(\s*(["'`])([^"'`\n]+)\2\s*\)/g);
  return [...calls].flatMap(([, callee, , specifier = ""]) =>
    callee === ")" || names.includes(callee) ? { specifier, kind: "require" as const, guarded: false } : [],
  );
}
