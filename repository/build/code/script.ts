import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { encodingOf } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { foldersUpFrom } from "../../../configuration/file.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import { installedOverlayAt } from "../../project/up-to-date.js";
import type { BuildTarget } from "../task.js";
import { isModule, loadModule, staleFilesOf, staleWarning } from "./load-module.js";
import { scanModules } from "./module-graph.js";
import { SCRIPT_NAMES } from "./script-names.js";
import { isTask } from "./task-code.js";
import { type ModuleExports, TaskObjects } from "./task-objects.js";
import { isTypeScript } from "./typescript/names.js";

export interface BuildScript {
  readonly path: string;
  /** The folder that holds the script, which is the build's. */
  readonly folder: string;
  readonly targets: ReadonlyMap<string, BuildTarget>;
  /** The script's `config` export, not yet validated. */
  readonly config: unknown;
  readonly fingerprint: string;
  /** Whether it imports anything from node_modules. */
  readonly importsInstalled: boolean;
  readonly exports: ModuleExports;
  readonly objects: TaskObjects;
  readonly warnings: readonly string[];
}

/** What the tasks of a build take from its script. A workspace with no script has these too. */
export type ScriptCode = Omit<BuildScript, "path" | "targets" | "exports">;

/** The nearest build script from `cwd` upwards. */
export function findScript(cwd: string): string | undefined {
  for (const folder of foldersUpFrom(cwd)) {
    const [path, second] = scriptsIn(folder);
    // A project may compile its script itself, and then has both.
    if (path !== undefined && second !== undefined && isTypeScript(path) === isTypeScript(second)) {
      throw new RookeryError("INVALID_BUILD_SCRIPT", `${folder} has both ${basename(path)} and ${basename(second)}`, {
        hint: "Remove one of them.",
      });
    }
    if (path !== undefined) return path;
  }
  return undefined;
}

function scriptsIn(folder: string): string[] {
  const paths = SCRIPT_NAMES.map((name) => join(folder, name));
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

export function noScript(cwd: string): RookeryError {
  return new RookeryError(
    "INVALID_BUILD_SCRIPT",
    `There is no rookery.build.js or rookery.build.mjs, nor one in TypeScript, in ${cwd} or above it`,
    {
      hint: 'Give package.json a script to run, or write a rookery.build.mjs such as: export default (build) => build.run("acme.lint#check");',
    },
  );
}

/** Loads the nearest build script from `cwd` upwards. */
export async function loadScript(cwd: string): Promise<BuildScript> {
  const path = findScript(cwd);
  if (path === undefined) throw noScript(cwd);
  const graph = await scanModules(path);
  const { entry, modules } = graph;
  if ((entry.isOpaque || entry.text.includes("\0")) && encodingOf(readWholeFile(path)) !== "utf-8") {
    throw new RookeryError("INVALID_BUILD_SCRIPT", `${path} is UTF-16, which Node does not load`, {
      hint: "Save it as UTF-8.",
    });
  }
  if (entry.type === "commonjs" && entry.path.endsWith(".js") && isModule(entry)) {
    throw (await import("./load-failure.js")).writtenAsModule(path);
  }
  const { exports, fingerprint } = await loadModule(graph).catch(async (cause: unknown) => {
    throw (await import("./load-failure.js")).loadFailure(cause, graph);
  });

  const objects = new TaskObjects();
  const sources = Array.from(modules.values(), ({ text }) => text);
  objects.addModule(dirname(entry.path), "", exports, sources);
  const targets = Object.entries(exports).filter(
    (each): each is [string, BuildTarget] => typeof each[1] === "function",
  );
  const stale = staleFilesOf(graph);
  const unused = scriptsIn(dirname(path)).filter((each) => each !== path && !modules.has(realpathSync(each)));
  const importsInstalled = graph.installed.size > 0;
  // An overlaid package may change and keep its version, and in the hoisted layout its path too.
  const overlay = importsInstalled ? installedOverlayAt(dirname(path)) : undefined;
  return {
    path,
    folder: dirname(path),
    targets: new Map(targets),
    config: exports.config,
    fingerprint: overlay === undefined ? fingerprint : digestOf([fingerprint, overlay]),
    importsInstalled,
    exports,
    objects,
    warnings: [
      ...(stale.length > 0 ? [staleWarning(stale)] : []),
      ...unused.map((each) => `${basename(each)} is not used, as there is a ${basename(path)}`),
    ],
  };
}

/** Throws, listing the targets, if there is none of that name. */
export function targetOf({ path, targets, exports }: BuildScript, name: string): BuildTarget {
  const target = targets.get(name);
  if (target) return target;
  const known = targets.size > 0 ? `Its targets are ${[...targets.keys()].sort().join(", ")}` : "It has none";
  throw new RookeryError("TARGET_NOT_FOUND", `${basename(path)} has no target ${quote(name)}. ${known}`, {
    hint: isTask(exports[name])
      ? "That export is a task. A target is an exported function that starts tasks with build.run."
      : "A target is a function that the script exports.",
  });
}
