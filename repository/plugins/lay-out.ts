// Fetches and lays out a set's lock, as a load does its resolution. A plugin that fails is left out.
import { existsSync } from "node:fs";
import { RookeryError } from "../../bundle/errors.js";
import { ContentProvider } from "../content-provider.js";
import type { LayoutNode } from "../layout/layout-node.js";
import type { AvailableLayout } from "../layout/optional-bundles.js";
import { recordGraph } from "../load.js";
import { dependencyOf, versionOf } from "../project/lock/lock.js";
import type { SetContext } from "./context.js";
import { judgeGraph } from "./fit/misfits.js";
import { hostGraphOf } from "./host-graph.js";
import type { SetRecord } from "./notes.js";
import type { PluginProblem } from "./plugin.js";
import { parseSetLock, rootOf, workspaceOf } from "./set-lock.js";

interface LaidOutPlugins {
  /** Depends on the plugins that are laid out. */
  readonly root: LayoutNode;
  readonly layout: AvailableLayout;
  readonly failures: ReadonlyMap<string, RookeryError>;
}

export async function layOutSet(context: SetContext, text: string): Promise<SetRecord> {
  const { project, loaders, path, options } = context;
  const lock = parseSetLock(text, path);
  const graph = hostGraphOf(context, lock);
  const warnings = new Set<string>();
  const onScriptsSkipped =
    options.onScriptsSkipped ??
    ((ids: readonly string[]) => {
      options.onWarning(`skipped the install scripts of ${ids.join(", ")}; allowScripts lets them run`);
    });
  const listening = { ...options, onScriptsSkipped, onWarning: (message: string) => warnings.add(message) };
  const contents = new ContentProvider(project, listening, workspaceOf(context, {}));
  const all = await layOutEach(graph.root, contents, options.signal);
  const { root, misfits, warnings: remarks } = await judgeGraph(context, lock, all.root, all.layout);
  const layout = root === all.root ? all.layout : await contents.layOutInHome(root);
  const { failures } = all;
  // A misfit is in no loader, but a host may still show its manifest.
  const folderOf = (name: string): string | undefined => {
    const from = misfits.has(name) ? all : { root, layout };
    const node = from.root.dependencies.get(name)?.node;
    return node && from.layout.folders.get(node);
  };

  const plugins = Object.entries(lock.specs).map(([name, range]) => {
    const locked = dependencyOf(lock, rootOf(lock), name);
    return { name, version: locked ? versionOf(locked) : "", range, folder: folderOf(name) };
  });
  const problems = plugins.flatMap(({ name, version }): PluginProblem | [] => {
    const failure = graph.failures.get(name) ?? failures.get(name) ?? misfits.get(name);
    if (!failure) return [];
    const message = `${name}@${version} ${failures.has(name) ? "cannot be loaded" : "does not fit this host"}: ${failure.message}`;
    return {
      name,
      version,
      kind: failures.has(name) ? "unavailable" : "misfit",
      code: failure.code,
      message,
      fitting: undefined,
    };
  });
  return {
    loader: loaders.record(recordGraph(root, layout, [...root.dependencies.keys()])),
    plugins,
    problems,
    warnings: [...warnings, ...remarks],
    units: [...new Set([...all.layout.units.keys(), ...layout.units.keys()])],
    isFinal: layout.isComplete && failures.size === 0,
  };
}

/** A layout trusts the units that exist, though a cleaner may have emptied one. */
function checkFolders(layout: AvailableLayout): AvailableLayout {
  for (const [{ id, locator }, folder] of layout.folders) {
    if (locator && !existsSync(folder)) {
      throw new RookeryError(
        "DATA_UNUSABLE",
        `The folder of ${id.toString()} is gone; \`rookery store verify\` mends that`,
      );
    }
  }
  return layout;
}

/** All at once, and only if that fails one by one, to learn which are to blame. */
async function layOutEach(all: LayoutNode, contents: ContentProvider, signal: AbortSignal): Promise<LaidOutPlugins> {
  const failures = new Map<string, RookeryError>();
  const failureOf = (error: unknown): RookeryError => {
    signal.throwIfAborted();
    if (error instanceof RookeryError) return error;
    throw error;
  };
  const whole = await contents.layOutInHome(all).then(checkFolders).catch(failureOf);
  if (!(whole instanceof RookeryError)) return { root: all, layout: whole, failures };

  const attempts = Array.from(all.dependencies, ([name, { node }]) =>
    contents
      .layOutInHome(node)
      .then(checkFolders)
      .catch((error: unknown) => failures.set(name, failureOf(error))),
  );
  await Promise.allSettled(attempts);
  await Promise.all(attempts);
  const root = { ...all, dependencies: new Map([...all.dependencies].filter(([name]) => !failures.has(name))) };
  return { root, layout: await contents.layOutInHome(root), failures };
}
