// Decides which imports get the running Rookery. Before Node 22.15 this is also a module of hooks, which Node runs in a
// thread of its own.
import { createRequire, type InitializeHook, type ResolveFnOutput, type ResolveHook } from "node:module";
import { sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";

/** The real paths of files, and of folders with a separator at their end. */
export const borrowers = new Set<string>();
let newBorrowers: MessagePort | undefined;

export function namesRookery(specifier: string): boolean {
  return specifier === "rookery" || specifier.startsWith("rookery/");
}

/** The arguments are unchecked, since every `require` of the process comes by here. */
export function borrows(specifier: unknown, importer: unknown): boolean {
  if (typeof specifier !== "string" || typeof importer !== "string" || !namesRookery(specifier)) return false;
  return [...borrowers].some((path) => (path.endsWith(sep) ? importer.startsWith(path) : importer === path));
}

export function lentFile(specifier: string): string {
  try {
    return createRequire(import.meta.url).resolve(specifier);
  } catch (cause) {
    // Node's own message names Rookery's files as the importer.
    const message = `The running Rookery has no module ${JSON.stringify(specifier)}`;
    throw Object.assign(new Error(message, { cause }), { code: "ERR_PACKAGE_PATH_NOT_EXPORTED" });
  }
}

/** For an import that has failed. Throws the failure again, unless a borrower has asked for Rookery. */
export function lentModule(specifier: string, parentUrl: string | undefined, failure: unknown): ResolveFnOutput {
  if (!parentUrl?.startsWith("file:") || !borrows(specifier, fileURLToPath(parentUrl))) throw failure;
  return { url: pathToFileURL(lentFile(specifier)).href, shortCircuit: true };
}

export const initialize: InitializeHook<MessagePort> = (port) => {
  newBorrowers = port;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  const { parentURL } = context;
  try {
    return await next(specifier, context);
  } catch (failure) {
    for (let sent; (sent = newBorrowers && receiveMessageOnPort(newBorrowers));) borrowers.add(String(sent.message));
    return lentModule(specifier, parentURL, failure);
  }
};
