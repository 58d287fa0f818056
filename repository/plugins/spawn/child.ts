// The entry of a spawned plugin's process or worker. It is built as one file, and needs no home and no network.
import { existsSync, readFileSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { isMainThread, type MessagePort, workerData } from "node:worker_threads";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { packThrown } from "../../../concurrency/thrown.js";
import { type AnyFunction, unpackArguments } from "./callbacks.js";
import { exportsOf } from "./members.js";
import { cloneBytes, connect, outcomeOf, type PluginHostSide, type PluginSide, replay } from "./protocol.js";
import { portWire, streamWire, WIRE_FD } from "./wire.js";

// A long list of permissions comes in this variable, which would be too long for a process that the plugin starts.
if (process.execArgv.some((flag) => flag.startsWith("--env-file="))) delete process.env.NODE_OPTIONS;

const exit = process.exit.bind(process, 0);
const wire = isMainThread
  ? streamWire(new Socket({ fd: WIRE_FD }).on("close", () => exit()))
  : portWire((workerData as { port: MessagePort }).port);
let exported = new Map<string, AnyFunction>();
/** Node also reports the error of a failed import as unhandled. The host must get it once, as what it is. */
let hasImportFailed = false;

const host = connect<PluginHostSide, PluginSide>(
  wire,
  {
    load: (folder, subpath, hostFunctions) =>
      outcomeOf("the import", async () => {
        const pluginHost = Object.fromEntries(hostFunctions.map((name) => [name, hostFunction(name)]));
        Object.assign(globalThis, { pluginHost });
        try {
          exported = exportsOf((await importFrom(folder, subpath)).namespace);
        } catch (error) {
          hasImportFailed = true;
          throw error;
        }
        return [...exported.keys()];
      }),
    call: (name, values, hasCallbacks) =>
      outcomeOf(name, () => {
        const member = exported.get(name);
        if (!member) throw new RookeryError("NOT_FOUND", `This version of the plugin does not export ${quote(name)}`);
        return member(...unpackArguments(values, hasCallbacks ? hostFunction : undefined));
      }),
    exit,
  },
  crash,
);

process.on("uncaughtException", (error) => {
  // A plugin with a listener of its own has chosen to go on.
  if (process.listenerCount("uncaughtException") === 1) crash(error);
});

// Code that is written for a process manager reports to its parent without asking whether there is one.
process.send = (...values: unknown[]): boolean => {
  const sent = values.at(-1);
  if (typeof sent === "function") process.nextTick(sent, null);
  return true;
};

function crash(error: unknown): void {
  if (!hasImportFailed) void host.$callEvent("crash", packThrown(error));
}

function hostFunction(target: string | number): AnyFunction {
  const name = typeof target === "string" ? target : "a callback";
  return (...values) => {
    const ask = async (): Promise<unknown> => {
      const outcome = await host.$call("call", target, cloneBytes(values, `the arguments of ${name}`));
      if (outcome) return replay(outcome);
      // A late report of progress, which nothing awaits, must not end the plugin.
      result.catch(() => undefined);
      throw new RookeryError("NOT_FOUND", "This function was an argument of a call that has ended");
    };
    const result = ask();
    return result;
  };
}

/** The namespace comes in a wrapper, since `import()` would call an export named `then`. */
async function importFrom(folder: string, subpath: string): Promise<{ namespace: Record<string, unknown> }> {
  const evaluate = <Module>(source: string): Promise<Module> =>
    import(`data:text/javascript,${encodeURIComponent(source)}`) as Promise<Module>;
  const manifest = join(folder, "package.json");
  const { name, exports } = JSON.parse(readFileSync(manifest, "utf8").trimStart()) as {
    name: string;
    exports?: unknown;
  };
  const { resolve } = await evaluate<{ resolve: (specifier: string, parent: string) => string }>(
    "export const { resolve } = import.meta",
  );
  // Only with `exports` does a package find itself. Without, it would find a dependency of its own name.
  const url = resolve(name + subpath, pathToFileURL(exports ? manifest : folder).href);
  if (!existsSync(new URL(url))) throw new RookeryError("NOT_FOUND", `There is no module ${quote(name + subpath)}`);
  return evaluate(`export * as namespace from ${JSON.stringify(url)}`);
}
