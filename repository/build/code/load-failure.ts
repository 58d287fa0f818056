import { spawnSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { isModule, staleFilesOf, staleWarning } from "./load-module.js";
import type { ModuleGraph, SourceModule } from "./module-graph.js";

const MODULE_SYNTAX = /Unexpected token 'export'|Cannot use import statement|Cannot use 'import\.meta'/;
const COMMONJS_SYNTAX = /^(?:module|exports) is not defined/;
const MISSING_ROOKERY = /^Cannot find (?:package|module) 'rookery['/]/;

export function writtenAsModule(path: string): RookeryError {
  return new RookeryError("INVALID_BUILD_SCRIPT", `${path} is written as an ES module, but its project is CommonJS`, {
    hint: 'Name it rookery.build.mjs, or set "type": "module" in package.json.',
  });
}

/** Says why the script did not load, and where. */
export function loadFailure(cause: unknown, graph: ModuleGraph): RookeryError {
  const { entry } = graph;
  const modules = [...graph.modules.values()];
  const isSyntax = cause instanceof Error && cause.name === "SyntaxError";
  const place = placeInStack(cause, modules) ?? (isSyntax ? placeOfSyntaxError(modules) : undefined);
  const isTypeless = entry.type !== "module" && entry.path.endsWith(".js");
  if (isTypeless && entry.hasModuleSyntax && MODULE_SYNTAX.test(messageOf(cause))) {
    if (place?.startsWith(`${entry.path}:`) ?? true) return writtenAsModule(entry.path);
  }
  if (entry.type === "module" && !entry.hasModuleSyntax && COMMONJS_SYNTAX.test(messageOf(cause))) {
    const message = `${entry.path} is written as CommonJS, but is loaded as an ES module`;
    return new RookeryError("INVALID_BUILD_SCRIPT", message, { hint: "Export its targets with `export`.", cause });
  }
  const stale = staleFilesOf(graph);
  return new RookeryError("INVALID_BUILD_SCRIPT", `Cannot load ${place ?? entry.path}: ${messageOf(cause)}`, {
    hint: stale.length > 0 ? `${staleWarning(stale)}.` : lendingHint(cause),
    cause,
  });
}

/** If the failure is an import of Rookery that the build could not foresee. */
export function lendingHint(cause: unknown): string | undefined {
  if (!MISSING_ROOKERY.test(messageOf(cause))) return undefined;
  return "A build lends itself to a package that lists rookery in peerDependencies, and as optional in peerDependenciesMeta.";
}

function placeInStack(error: unknown, modules: readonly SourceModule[]): string | undefined {
  for (const frame of (error instanceof Error && error.stack?.split("\n")) || []) {
    // For a syntax error in a required file, only the stack's first line names the file, so every line is tried.
    const line = /:(\d+)(?::\d+)?\)?$/.exec(frame)?.[1];
    const names = (name: string): boolean => frame.includes(`${name}:`) || frame.includes(`${name}?`);
    const module = modules.find(({ path }) => names(path) || names(pathToFileURL(path).href));
    if (module && line !== undefined) return `${module.path}:${line}`;
  }
  return undefined;
}

/** Node prints the line of an ES module's syntax error only when it exits, so a child process checks each module. */
function placeOfSyntaxError(modules: readonly SourceModule[]): string | undefined {
  for (const module of modules.toSorted((a, b) => Number(b.isOpaque) - Number(a.isOpaque))) {
    if (!isModule(module) && !module.isOpaque) continue;
    const options = { input: module.text, encoding: "utf8" } as const;
    const { stderr } = spawnSync(process.execPath, ["--input-type=module", "--check"], options);
    const line = /^\[stdin\]:(\d+)/m.exec(stderr)?.[1];
    if (line !== undefined) return `${module.path}:${line}`;
  }
  return undefined;
}
