// Has Node load a build's TypeScript. Node's own support is missing in version 20, warns in 22, refuses enums, and takes
// a script in a CommonJS project for CommonJS.
import { readFileSync } from "node:fs";
import Module, { type LoadFnOutput, type ResolveFnOutput, type ResolveHookContext } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { entryPointPath } from "../../../../concurrency/entry-point.js";
import { compile, compiledSources } from "./compile.js";
import { follow, followed, type FollowedModule, loadCompiled, specifierFor } from "./hooks.js";
import { isTypeScript } from "./names.js";

type ResolveCall = [specifier: string, context: ResolveHookContext];
type LoadCall = [url: string, context: object];
/** Since Node 22.15. */
type RegisterThreadHooks = (hooks: {
  resolve(...call: [...ResolveCall, next: (...call: ResolveCall) => ResolveFnOutput]): ResolveFnOutput;
  load(...call: [...LoadCall, next: (...call: LoadCall) => LoadFnOutput]): LoadFnOutput;
}) => void;

interface CompilingModule {
  _compile: (this: unknown, content: string, path: string, format?: string) => unknown;
}

let isHooked = false;
let hooksThread: MessagePort | undefined;

/** For these modules and what they import, for the rest of this thread's life. */
export function loadTypeScriptIn(paths: Iterable<string>): void {
  if (!isHooked) hook();
  isHooked = true;
  for (const path of paths) {
    followed.add(path);
    hooksThread?.postMessage([path, compiledSources.get(path)] satisfies FollowedModule);
  }
}

function hook(): void {
  const { registerHooks } = Module as { registerHooks?: RegisterThreadHooks };
  if (registerHooks) {
    registerHooks({
      resolve(specifier, context, next) {
        const { parentURL, conditions } = context;
        const isImport = [...conditions].includes("import");
        return follow(next(isImport ? specifierFor(specifier, parentURL) : specifier, context), parentURL);
      },
      load: (url, context, next) => loadCompiled(url) ?? next(url, context),
    });
    return;
  }
  const { port1, port2 } = new MessageChannel();
  const hooks = pathToFileURL(entryPointPath("repository/build/code/typescript/hooks.js"));
  Module.register(hooks, { data: port2, transferList: [port2] });
  hooksThread = port1;
  hookRequire();
}

/** The hooks in a thread do not reach `require`. */
function hookRequire(): void {
  const prototype = Module.prototype as unknown as CompilingModule;
  const next = prototype._compile;
  prototype._compile = function (content, path, format) {
    if (!followed.has(path) || !isTypeScript(path)) return next.call(this, content, path, format);
    const compiled = compile(path, readFileSync(path, "utf8"));
    return next.call(this, compiled.code, path, compiled.format);
  };
}
