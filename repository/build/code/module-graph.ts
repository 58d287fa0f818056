// Finds what a module imports by reading its source, and fingerprints it all. Moving the project changes no
// fingerprint.
import { readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, extname, sep } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { lexSource, type ModuleImport, prepareLexers } from "../../../bundle/inspect/lex.js";
import { isJsonObject } from "../../../bundle/json.js";
import { rookeryVersion } from "../../../bundle/platform.js";
import { contentOrStampOf, readWholeFile } from "../../../bundle/whole-file.js";
import { digest, digestOf } from "../../../storage/build-cache/digest.js";
import { importTargetsOf } from "./import-targets.js";
import { namesRookery } from "./lending-hooks.js";
import type { LoadNeeds } from "./load-needs.js";
import {
  dependencyTreeOf,
  findPackage,
  type ImportedPackage,
  isInstalled,
  packageScopeOf,
  stampOf,
} from "./packages.js";
import type { compile } from "./typescript/compile.js";
import { isTypeScript } from "./typescript/names.js";

export interface SourceModule {
  readonly path: string;
  /** The JavaScript that Node runs. */
  readonly text: string;
  readonly digest: string;
  /** The `type` of its package. */
  readonly type: unknown;
  readonly hasModuleSyntax: boolean;
  /** Whether the module could not be lexed, so that its imports are unknown. */
  readonly isOpaque: boolean;
  /** Whether it imports Rookery, and Node would find no copy. */
  readonly lacksRookery: boolean;
  readonly imports: readonly { readonly file: string; readonly isRequire: boolean }[];
}

export interface ModuleGraph extends LoadNeeds {
  readonly entry: SourceModule;
  /** By real path, the entry first. Includes the modules of linked packages, but not those of installed ones. */
  readonly modules: ReadonlyMap<string, SourceModule>;
  /** For each imported entry point of an installed package, a digest of that package and its dependencies. */
  readonly installed: ReadonlyMap<string, string>;
  readonly fingerprint: string;
}

const NOT_CODE = new Set([".json", ".node", ".wasm"]);
/** A larger entry point of an installed package is fingerprinted by its size alone. */
const MAX_HASHED_ENTRY_BYTES = 1 << 20;

export async function scanModules(path: string): Promise<ModuleGraph> {
  await prepareLexers();
  try {
    return await scan(realpathSync(path));
  } catch (error) {
    throw asFileFailure(error, `read ${path} and what it imports`);
  }
}

async function scan(path: string): Promise<ModuleGraph> {
  const installed = new Map<string, string>();
  const stamps = new Map<string, string>();
  const borrowers = new Set<string>();
  const mayBorrow = (folder: string): void => {
    if (findPackage("rookery", folder) === undefined) borrowers.add(folder + sep);
  };
  const stampBelow = (folder: string): string => {
    const known = stamps.get(folder);
    if (known !== undefined) return known;
    const tree = dependencyTreeOf(folder);
    for (const each of tree) if (hasRookeryAsPeer(each)) mayBorrow(each.folder);
    const stamp = digestOf(tree.map(stampOf));
    stamps.set(folder, stamp);
    return stamp;
  };
  const onInstalled = (file: string, folder: string): void => {
    if (installed.has(file)) return;
    const { size } = statSync(file);
    const bytes = size > MAX_HASHED_ENTRY_BYTES ? undefined : readFileSync(file);
    if (bytes?.includes("rookery/build")) mayBorrow(folder);
    installed.set(file, digestOf([stampBelow(folder), bytes ? digest(bytes) : size]));
  };

  const read = async (file: string): Promise<SourceModule> =>
    readModule(file, onInstalled, isTypeScript(file) ? (await import("./typescript/compile.js")).compile : undefined);

  const entry = await read(path);
  const modules = new Map([[path, entry]]);
  for (const { imports } of modules.values()) {
    for (const { file } of imports) if (!modules.has(file)) modules.set(file, await read(file));
  }
  // An installed module may load files in ways that the scan cannot follow, so its package's manifest counts too.
  const around = isInstalled(path) ? packageScopeOf(dirname(path)) : undefined;
  if (around && hasRookeryAsPeer(around)) mayBorrow(around.folder);
  for (const module of modules.values()) if (module.lacksRookery) borrowers.add(module.path);
  const contents = [...modules.values()].map(({ digest, type, imports }) => [
    digest,
    type,
    imports.map(({ file }) => modules.get(file)?.digest),
  ]);
  const lent = borrowers.size > 0 ? [rookeryVersion()] : [];
  const fingerprint = digestOf([contents, [...installed.values(), ...lent], around && stampOf(around)]);
  const paths = [...modules.keys()];
  const withTypeScript = paths.some(isTypeScript) ? paths : [];
  return { entry, modules, installed, borrowers: [...borrowers], withTypeScript, fingerprint };
}

function hasRookeryAsPeer({ json: { peerDependencies } }: ImportedPackage): boolean {
  return isJsonObject(peerDependencies) && "rookery" in peerDependencies;
}

function readModule(
  path: string,
  onInstalled: (file: string, folder: string) => void,
  compiler: typeof compile | undefined,
): SourceModule {
  const bytes = NOT_CODE.has(extname(path)) ? contentOrStampOf(path) : readWholeFile(path);
  const source = NOT_CODE.has(extname(path)) ? "" : bytes.toString();
  const compiled = compiler && unlessInvalid(() => compiler(path, source));
  const text = compiler ? (compiled?.code ?? "") : source;
  const lexed = lexSource(text.replace(/^\ufeff/, ""));
  const written = [...lexed.imports, ...madeRequiresIn(text)];
  const lacksRookery = written.some(
    ({ specifier }) => namesRookery(specifier) && importTargetsOf(specifier, path, false).length === 0,
  );
  const imports = written.flatMap(({ specifier, kind }) => {
    const isRequire = kind === "require";
    return importTargetsOf(specifier, path, isRequire).flatMap(({ file, installedIn }) => {
      if (installedIn === undefined) return { file, isRequire };
      onInstalled(file, installedIn);
      return [];
    });
  });
  const type = packageScopeOf(dirname(path))?.json.type;
  const { hasModuleSyntax, fault } = lexed;
  return {
    path,
    text,
    // Another version of the compiler may make something else of the same source.
    digest: compiler ? digestOf([digest(bytes), text]) : digest(bytes),
    type,
    hasModuleSyntax: compiler ? compiled?.format !== "commonjs" : hasModuleSyntax,
    isOpaque: fault !== undefined || (compiler !== undefined && !compiled),
    lacksRookery,
    imports,
  };
}

/** Loading the module reports a syntax error, if it is ever loaded. */
function unlessInvalid<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Calls of a function from `createRequire`, made directly or through a variable. A false match is harmless. */
function madeRequiresIn(text: string): ModuleImport[] {
  if (!text.includes("createRequire")) return [];
  const names = Array.from(text.matchAll(/(?<![\w$])([\w$]+)\s*=\s*(?:\w+\.)?createRequire\b/g), ([, name]) => name);
  const calls = text.matchAll(/(\)|(?<![\w$])[\w$]+)\s*\(\s*(["'`])([^"'`\n]+)\2\s*\)/g);
  return [...calls].flatMap(([, callee, , specifier = ""]) =>
    callee === ")" || names.includes(callee) ? { specifier, kind: "require" as const, guarded: false } : [],
  );
}
