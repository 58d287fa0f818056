import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { emitWarning } from "node:process";
import { fileURLToPath } from "node:url";
import { asFileFailure, describeValue, RookeryError } from "../../bundle/errors.js";
import type { InstallScriptOptions } from "../layout/install-scripts.js";
import { hostBundlesOf } from "../loader/loader-bundle.js";
import { checkLoader, type ModuleLoader } from "../loader/module-loader.js";
import type { RecordedLoaders } from "../loader/recorded-loaders.js";
import { realPathOf } from "../local-paths.js";
import type { ProgressOptions } from "../progress.js";
import type { ProjectContext } from "../project/context.js";
import type { PluginEvent } from "./events.js";
import { SetNotes } from "./notes.js";
import { type PluginCheck, PluginSet } from "./plugin-set.js";

export interface PluginSetOptions extends InstallScriptOptions, ProgressOptions {
  /** The lock's path, from the repository's working folder. While there is no such file, the set is empty. */
  readonly lock: string | URL;
  /** Lends its bundles to the plugins, as in a load. */
  readonly parent?: ModuleLoader | undefined;
  /** Tries each new set before it is kept. */
  readonly check?: PluginCheck | undefined;
  /** Hears all events, those of the opening too. */
  readonly onEvent?: ((event: PluginEvent) => void) | undefined;
  /** By default the repository's listener, or else `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Ends the opening. Each change takes a signal of its own. */
  readonly signal?: AbortSignal | undefined;
}

/** `closing` aborts when the repository closes. */
export function openPluginSet(
  project: ProjectContext,
  loaders: RecordedLoaders,
  given: PluginSetOptions,
  closing: AbortSignal,
): Promise<PluginSet> {
  const { lock, parent, check, onEvent, signal, allowScripts, onScriptsSkipped, onProgress } = { ...given };
  const path = lockPathOf(lock, project.configuration.cwd);
  if (parent !== undefined) checkLoader(parent, "parent");
  for (const [name, hook] of Object.entries<unknown>({ check, onEvent })) {
    if (hook === undefined || typeof hook === "function") continue;
    throw new RookeryError("INVALID_CONFIGURATION", `${name} must be a function, not ${describeValue(hook)}`);
  }
  const onWarning = given.onWarning ?? project.settings.onWarning ?? ((message: string) => emitWarning(message));
  const options = { allowScripts, onScriptsSkipped, onProgress, onWarning, signal: closing };
  const [notes, lent] = [new SetNotes(project.home, path), hostBundlesOf(parent?.bundles ?? [])];
  return PluginSet.open({ project, loaders, path, notes, parent, lent, options }, { check, onEvent }, signal);
}

/** The real path, so that every way to one lock leads to the same file lock and the same notes. */
function lockPathOf(lock: unknown, cwd: string): string {
  const given = lock instanceof URL && lock.protocol === "file:" ? fileURLToPath(lock) : lock;
  if (typeof given !== "string" || given === "" || given.includes("\0")) {
    throw new RookeryError("INVALID_CONFIGURATION", `lock must be the path of a file, not ${describeValue(lock)}`, {
      hint: 'As in repository.plugins({ lock: "plugins.lock" }).',
    });
  }
  const path = realPathOfLock(resolve(cwd, given));
  if (basename(path) === "rookery.lock" && existsSync(join(dirname(path), "package.json"))) {
    throw new RookeryError("INVALID_CONFIGURATION", `${path} is the lock of the project in its folder`, {
      hint: "Give the set a file of its own, such as plugins.lock.",
    });
  }
  return path;
}

function realPathOfLock(path: string): string {
  try {
    return realPathOf(path);
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
