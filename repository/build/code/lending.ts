// Lends the running Rookery to a build's code that has no copy of its own. Node finds a package only in a node_modules
// above the importer, and a build writes none, so this takes a hook. The hook is set only once some code needs it, and
// answers only that code's imports of Rookery, after Node has failed to.
import Module, { type ResolveFnOutput, type ResolveHookContext } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import { borrowers, borrows, lentFile, lentModule } from "./lending-hooks.js";

type Resolve = (specifier: string, context: ResolveHookContext) => ResolveFnOutput;
/** Since Node 22.15. These hooks run in the importer's thread, and cost less. */
type RegisterHooks = (hooks: { resolve(...call: [...Parameters<Resolve>, next: Resolve]): ResolveFnOutput }) => void;

let hooksThread: MessagePort | undefined;

/** For the rest of this thread's life, since a task may import at any time. */
export function lendRookeryTo(paths: Iterable<string>): void {
  for (const path of paths) {
    if (borrowers.has(path)) continue;
    if (!isLending()) {
      hookImport();
      hookRequire();
    }
    borrowers.add(path);
    hooksThread?.postMessage(path);
  }
}

/** Whether any code of this thread may have the running Rookery. */
export function isLending(): boolean {
  return borrowers.size > 0;
}

function hookImport(): void {
  const { registerHooks } = Module as { registerHooks?: RegisterHooks };
  if (registerHooks) {
    registerHooks({ resolve: resolveInThread });
    return;
  }
  const { port1, port2 } = new MessageChannel();
  const hooks = pathToFileURL(entryPointPath("repository/build/code/lending-hooks.js"));
  Module.register(hooks, { data: port2, transferList: [port2] });
  hooksThread = port1;
}

function resolveInThread(specifier: string, context: ResolveHookContext, next: Resolve): ResolveFnOutput {
  const { parentURL, conditions } = context;
  try {
    return next(specifier, context);
  } catch (failure) {
    if (![...conditions].includes("import")) throw failure;
    return lentModule(specifier, parentURL, failure);
  }
}

/** Not by a resolve hook: Node would cache its answer for the importer's whole folder, which may hold the host too. */
function hookRequire(): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on a module.
  const next = Module.prototype.require;
  Module.prototype.require = function (this: Module | undefined, specifier: string): unknown {
    const mayLend = this !== undefined && borrows(specifier, this.filename);
    return next.call(this, mayLend ? ownOrLent(specifier, this.filename) : specifier);
  };
}

function ownOrLent(specifier: string, importer: string): string {
  try {
    return Module.createRequire(importer).resolve(specifier);
  } catch {
    return lentFile(specifier);
  }
}
