// Loads a script or a linked bundle again after an edit, as far as Node allows. The entry and required files can be
// reloaded, but an imported module stays for the life of the process. So this remembers the digests of the imported
// modules, and never gives their old code the fingerprint of the new.
import { randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { ON_DEFINED } from "./define-task.js";
import { definedTasks, recordDefinition } from "./defined-tasks.js";
import { meetLoadNeeds } from "./load-needs.js";
import { type ModuleGraph, scanModules, type SourceModule } from "./module-graph.js";
import type { ModuleExports } from "./task-objects.js";

export interface LoadedModule {
  readonly exports: ModuleExports;
  /**
   * Identifies the code that was really loaded. Random if that is uncertain, so that no later build trusts its results.
   */
  readonly fingerprint: string;
}

const require = createRequire(import.meta.url);
/** For each file that Node cannot reload, its digest when it was first loaded. */
const loadedDigests = new Map<string, string>();
const latest = new Map<string, { of: string; loaded: LoadedModule }>();
let loads = 0;

/** Node would print these warnings about `type` in every build, and our hint for a failed load says it better. */
const MUTED_WARNINGS = /^(?:Module type of |To load an ES module|Failed to load the ES module)/;
let activeLoads = 0;
let emitWarning: typeof process.emitWarning;

/** The files that have changed since this process loaded them, and whose old code it will go on running. */
export function staleFilesOf(graph: ModuleGraph): string[] {
  return unreloadableFilesOf(graph).flatMap(([path, digest]) =>
    (loadedDigests.get(path) ?? digest) === digest ? [] : path,
  );
}

export function staleWarning(files: readonly string[]): string {
  return `${files.join(", ")} changed after this process loaded it, and Node cannot load it again; build in a new process`;
}

export async function loadModule(graph: ModuleGraph): Promise<LoadedModule> {
  const { entry } = graph;
  const previous = latest.get(entry.path);
  if (previous?.of === graph.fingerprint) return previous.loaded;
  latest.delete(entry.path);

  const kept = new Map(unreloadableFilesOf(graph));
  const isStale = staleFilesOf(graph).length > 0;
  for (const path of graph.modules.keys()) {
    if (kept.has(path) && loadedDigests.has(path)) continue;
    Reflect.deleteProperty(require.cache, path);
    definedTasks.delete(path);
  }
  for (const [path, digest] of kept) if (!loadedDigests.has(path)) loadedDigests.set(path, digest);
  await meetLoadNeeds(graph);
  const exports = await evaluate(entry.path, isModule(entry), kept.has(entry.path) ? "" : `?load=${++loads}`);

  const wasEditedMeanwhile = (await scanModules(entry.path)).fingerprint !== graph.fingerprint;
  if (wasEditedMeanwhile) for (const path of kept.keys()) if (graph.modules.has(path)) loadedDigests.set(path, "");
  const isKnown = !isStale && !wasEditedMeanwhile && ![...graph.modules.values()].some(({ isOpaque }) => isOpaque);
  const loaded = { exports, fingerprint: isKnown ? graph.fingerprint : randomUUID() };
  if (isKnown) latest.set(entry.path, { of: graph.fingerprint, loaded });
  return loaded;
}

/** For a module that never changes. Gives all exports of a CommonJS module, also those that `import` cannot detect. */
export async function importModule(path: string): Promise<ModuleExports> {
  await meetLoadNeeds(await scanModules(path));
  const namespace = await evaluate(path, true, "");
  const common: unknown = require.cache[path]?.exports;
  return common !== undefined && common === namespace.default ? exportsOf(common) : namespace;
}

export function isModule({ path, type, hasModuleSyntax }: SourceModule): boolean {
  const extension = extname(path);
  return extension === ".mjs" || (extension === ".js" && type === "module") || hasModuleSyntax;
}

function unreloadableFilesOf({ modules, entry, installed }: ModuleGraph): [path: string, digest: string][] {
  const imported = [...modules.values()].flatMap(({ imports }) =>
    imports.flatMap(({ file, isRequire }) => {
      const module = modules.get(file);
      return module && (!isRequire || (module !== entry && isModule(module))) ? module : [];
    }),
  );
  const kept = breadthFirst(imported, ({ imports }) => imports.flatMap(({ file }) => modules.get(file) ?? []));
  return [...Array.from(kept, ({ path, digest }): [string, string] => [path, digest]), ...installed];
}

/** While any module is evaluated, calls of `defineTask` are recorded and Node's warnings about `type` are muted. */
async function evaluate(path: string, asModule: boolean, query: string): Promise<ModuleExports> {
  if (activeLoads++ === 0) {
    Reflect.set(globalThis, ON_DEFINED, recordDefinition);
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on `process`, and put back.
    emitWarning = process.emitWarning;
    process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
      if (!MUTED_WARNINGS.test(String(warning))) Reflect.apply(emitWarning, process, [warning, ...rest]);
    };
  }
  try {
    return asModule
      ? { ...((await import(pathToFileURL(path).href + query)) as ModuleExports) }
      : exportsOf(require(path));
  } catch (failure) {
    await absorbEchoOf(failure);
    throw failure;
  } finally {
    if (--activeLoads === 0) {
      Reflect.deleteProperty(globalThis, ON_DEFINED);
      process.emitWarning = emitWarning;
    }
  }
}

/** Node 20 reports what an imported CommonJS module throws a second time, as a rejection that would end the process. */
async function absorbEchoOf(failure: unknown): Promise<void> {
  const onRejection = (reason: unknown): void => {
    if (reason !== failure && process.listenerCount("unhandledRejection") === 1) throw reason;
  };
  process.on("unhandledRejection", onRejection);
  await setImmediate();
  process.off("unhandledRejection", onRejection);
}

function exportsOf(common: unknown): ModuleExports {
  return { default: common, ...(common as object) };
}
