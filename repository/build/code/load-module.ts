// Node keeps a module for the life of the process. It can be made to forget the entry, and what is only required, but
// nothing that was imported. So this remembers what those were, and never takes their old code for the new.
import { randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { definedTasks, recordingDefinitions } from "./defined-tasks.js";
import { type ModuleGraph, scanModules, type SourceModule } from "./module-graph.js";
import type { Exports } from "./task-objects.js";

export interface LoadedModule {
  readonly exports: Exports;
  /** Of the code that was really loaded. */
  readonly fingerprint: string;
}

const require = createRequire(import.meta.url);
/** The digest of each file that cannot be loaded again, as it was at first. */
const keptDigests = new Map<string, string>();
const latest = new Map<string, { of: string; loaded: LoadedModule }>();
let loads = 0;

/** Node's advice on `type` would come with every build, and the hint for a failure says it better. */
const NOISE = /^(?:Module type of |To load an ES module|Failed to load the ES module)/;
let quietLoads = 0;
let emitWarning: typeof process.emitWarning;

/** The files that have changed since this process loaded them, and whose old code it will go on running. */
export function staleFilesOf(graph: ModuleGraph): string[] {
  return keptFilesOf(graph).flatMap(([path, digest]) => ((keptDigests.get(path) ?? digest) === digest ? [] : path));
}

export function staleWarning(files: readonly string[]): string {
  return `${files.join(", ")} changed after this process loaded it, and Node cannot load it again; build in a new process`;
}

export async function loadModule(graph: ModuleGraph): Promise<LoadedModule> {
  const { entry } = graph;
  const previous = latest.get(entry.path);
  if (previous?.of === graph.fingerprint) return previous.loaded;
  latest.delete(entry.path);

  const kept = new Map(keptFilesOf(graph));
  const isStale = staleFilesOf(graph).length > 0;
  for (const path of graph.modules.keys()) {
    if (kept.has(path) && keptDigests.has(path)) continue;
    Reflect.deleteProperty(require.cache, path);
    definedTasks.delete(path);
  }
  for (const [path, digest] of kept) if (!keptDigests.has(path)) keptDigests.set(path, digest);
  const exports = await evaluate(entry.path, isModule(entry), kept.has(entry.path) ? "" : `?load=${++loads}`);

  const wasEditedMeanwhile = (await scanModules(entry.path)).fingerprint !== graph.fingerprint;
  if (wasEditedMeanwhile) for (const path of kept.keys()) if (graph.modules.has(path)) keptDigests.set(path, "");
  const isKnown = !isStale && !wasEditedMeanwhile && ![...graph.modules.values()].some(({ isOpaque }) => isOpaque);
  const loaded = { exports, fingerprint: isKnown ? graph.fingerprint : randomUUID() };
  if (isKnown) latest.set(entry.path, { of: graph.fingerprint, loaded });
  return loaded;
}

/** For a module that never changes. The exports of CommonJS are all there, where `import` sees only the obvious ones. */
export async function importModule(path: string): Promise<Exports> {
  const namespace = await evaluate(path, true, "");
  const common: unknown = require.cache[path]?.exports;
  return common !== undefined && common === namespace.default ? exportsOf(common) : namespace;
}

export function isModule({ path, type, hasModuleSyntax }: SourceModule): boolean {
  const extension = extname(path);
  return extension === ".mjs" || (extension === ".js" && type === "module") || hasModuleSyntax;
}

function keptFilesOf({ modules, entry, installed }: ModuleGraph): [path: string, digest: string][] {
  const imported = [...modules.values()].flatMap(({ imports }) =>
    imports.flatMap(({ file, isRequire }) => {
      const module = modules.get(file);
      return module && (!isRequire || (module !== entry && isModule(module))) ? module : [];
    }),
  );
  const kept = breadthFirst(imported, ({ imports }) => imports.flatMap(({ file }) => modules.get(file) ?? []));
  return [...Array.from(kept, ({ path, digest }): [string, string] => [path, digest]), ...installed];
}

function evaluate(path: string, asModule: boolean, query: string): Promise<Exports> {
  return recordingDefinitions(() =>
    quietly(async () =>
      asModule ? { ...((await import(pathToFileURL(path).href + query)) as Exports) } : exportsOf(require(path)),
    ),
  );
}

function exportsOf(common: unknown): Exports {
  return { default: common, ...(common as object) };
}

async function quietly<Result>(work: () => Promise<Result>): Promise<Result> {
  if (quietLoads++ === 0) {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on `process`, and put back.
    emitWarning = process.emitWarning;
    process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
      if (!NOISE.test(String(warning))) Reflect.apply(emitWarning, process, [warning, ...rest]);
    };
  }
  try {
    return await work();
  } finally {
    if (--quietLoads === 0) process.emitWarning = emitWarning;
  }
}
