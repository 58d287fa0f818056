import { RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { currentPlatform } from "../../bundle/platform.js";
import { manifestFor } from "../layout/package-folder.js";
import { hostPackageOf } from "../loader/host-loader.js";
import type { ModuleLoader } from "../loader/module-loader.js";
import { MultiModuleLoader } from "../loader/multi-loader.js";
import type { SetContext } from "./context.js";
import { type LockText, shortHashOf } from "./lock-text.js";
import type { SetRecord } from "./notes.js";
import type { Plugin, PluginChange, PluginProblem } from "./plugin.js";

/** Raise this when a `SetRecord` changes its shape or its meaning. */
const RECORD_VERSION = 1;

/** One lock, ready to be loaded on this host. It never changes. */
export interface SetState extends Pick<SetRecord, "problems" | "warnings" | "isFinal"> {
  readonly text: LockText;
  /** By name, in order. */
  readonly plugins: ReadonlyMap<string, Plugin>;
  readonly loader: ModuleLoader;
}

/** Where the home has a record of this lock and host, neither the lock nor any manifest is parsed. */
export async function stateOf(context: SetContext, text: LockText): Promise<SetState> {
  const { notes, loaders, parent, project, path } = context;
  if (text === undefined) {
    const loader = MultiModuleLoader.create([], parent);
    return { text, plugins: new Map(), loader, problems: [], warnings: [], isFinal: true };
  }
  const host = hostKeyOf(context);
  let record = notes.recordOf(text, host);
  let graph = record?.isFinal ? await loaders.loaderOf(record.loader) : undefined;
  if (!record || !graph) {
    const { layOutSet } = await import("./lay-out.js");
    await project.contentStore.leases.hold([notes.name], context.options.signal);
    record = await layOutSet(context, text);
    notes.keepRecord(text, host, record);
    graph = await loaders.loaderOf(record.loader);
  }
  if (!graph) {
    throw new RookeryError("DATA_UNUSABLE", `A folder that ${path} needs is gone`, {
      hint: "Check that what the parent lends is still there, and run `rookery store verify`.",
    });
  }
  const { warnings, isFinal } = record;
  let { problems } = record;
  if (problems.some(({ kind }) => kind === "misfit")) {
    const { withRemedies } = await import("./fit/remedies.js");
    problems = await withRemedies(problems, record.plugins, context);
  }
  const plugins = new Map(record.plugins.map((entry) => [entry.name, pluginOf(entry, problems)]));
  return { text, plugins, loader: MultiModuleLoader.create([graph], parent), problems, warnings, isFinal };
}

/** A plugin's folder is named by its content and by all that it links to, so another folder is another instance. */
export function changeBetween({ plugins: before }: SetState, { plugins: after }: SetState): PluginChange {
  const onlyIn = (these: typeof before, those: typeof before): PluginChange["added"] =>
    [...these.values()].filter(({ name }) => !those.has(name)).map(({ name, version }) => ({ name, version }));
  const updated = [...after.values()].flatMap(({ name, version, folder }) => {
    const old = before.get(name);
    return old && (old.version !== version || old.folder !== folder) ? { name, from: old.version, to: version } : [];
  });
  return { added: onlyIn(after, before), removed: onlyIn(before, after), updated };
}

export function errorOf({ code, message }: PluginProblem): RookeryError {
  const [summary = "", ...lines] = message.split("\n  ");
  return new RookeryError(code, summary, { lines });
}

/** All beside the lock that decides the layout and the problems. */
function hostKeyOf({ project: { configuration, contentStore, home }, lent, parent, options }: SetContext): string {
  const loans = [...lent].map(([name, { manifest, folder }]) => [name, manifest.version, folder]);
  const settings = [configuration.allowScripts, options.allowScripts, configuration.copyFiles];
  const parts = [
    RECORD_VERSION,
    home,
    loans,
    hostPackageOf(parent)?.id.toString(),
    settings,
    contentStore.folder.lastRepair(),
    currentPlatform(),
  ];
  return shortHashOf(JSON.stringify(parts));
}

function pluginOf(entry: SetRecord["plugins"][number], problems: SetRecord["problems"]): Plugin {
  const { name, version, range, folder } = entry;
  const problem = problems.find((each) => each.name === name);
  let manifest: Manifest | undefined;
  return {
    name,
    version,
    range,
    folder,
    get manifest() {
      return folder === undefined ? undefined : (manifest ??= manifestFor(folder, name));
    },
    ...(problem && { problem }),
  };
}
