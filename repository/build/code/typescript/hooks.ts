// Loads the TypeScript of a build, and no other. Before Node 22.15 this is also a module of hooks, which Node runs in a
// thread of its own.
import { readFileSync, realpathSync } from "node:fs";
import type { InitializeHook, LoadFnOutput, LoadHook, ResolveFnOutput, ResolveHook } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { compile, type CompiledSource, compiledSources } from "./compile.js";
import { isTypeScript, sourceFileFor } from "./names.js";

/** A module of the build, with what it was compiled to, which saves the hooks' thread from loading the compiler. */
export type FollowedModule = readonly [path: string, compiled: CompiledSource | undefined];

/** The real paths of the build's modules, and of all that those import outside node_modules. */
export const followed = new Set<string>();
let news: MessagePort | undefined;

/** The specifier that Node is to resolve. */
export function specifierFor(specifier: string, parentUrl: string | undefined): string {
  const parent = followedFile(parentUrl);
  if (parent === undefined || !isTypeScript(parent) || !/^(?:\.\.?(?:\/|$)|file:)/.test(specifier)) return specifier;
  const file = sourceFileFor(fileURLToPath(new URL(specifier, parentUrl)));
  return file === undefined ? specifier : pathToFileURL(realpathSync(file)).href;
}

/** Takes in what a computed `import()` leads to, which no scan has seen. */
export function follow(resolved: ResolveFnOutput, parentUrl: string | undefined): ResolveFnOutput {
  const { url } = resolved;
  const isOwn = url.startsWith("file:") && !url.includes("/node_modules/");
  if (isOwn && followedFile(parentUrl) !== undefined) followed.add(fileURLToPath(url));
  return resolved;
}

/** Undefined for a module that is left to Node. */
export function loadCompiled(url: string): (LoadFnOutput & { source: string }) | undefined {
  const path = followedFile(url);
  if (path === undefined || !isTypeScript(path)) return undefined;
  const { code, format } = compile(path, readFileSync(path, "utf8"));
  return { format, source: code, shortCircuit: true };
}

function followedFile(url: string | undefined): string | undefined {
  for (let sent; (sent = news && receiveMessageOnPort(news));) {
    const [path, compiled] = sent.message as FollowedModule;
    followed.add(path);
    if (compiled) compiledSources.set(path, compiled);
  }
  const path = url?.startsWith("file:") ? fileURLToPath(url) : undefined;
  return path !== undefined && followed.has(path) ? path : undefined;
}

export const initialize: InitializeHook<MessagePort> = (port) => {
  news = port;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  const { parentURL } = context;
  return follow(await next(specifierFor(specifier, parentURL), context), parentURL);
};

export const load: LoadHook = (url, context, next) => {
  const loaded = loadCompiled(url);
  if (!loaded) return next(url, context);
  // With no source, Node hands a CommonJS module to `require`, so that the process has one copy of it.
  return loaded.format === "commonjs" ? { format: "commonjs", shortCircuit: true } : loaded;
};
