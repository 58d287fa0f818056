import { emitWarning } from "node:process";
import { RookeryError } from "../bundle/errors.js";
import { parseSpec } from "../bundle/spec.js";
import { seenBy } from "../resolver/model/node.js";
import type { Layout } from "./layout/layout.js";
import { type LayoutNode, valueFor } from "./layout/layout-node.js";
import { CachedLoad } from "./loader/load-cache.js";
import { hostBundlesOf } from "./loader/loader-bundle.js";
import type { GraphRecord } from "./loader/loader-record.js";
import { checkLoader, type ModuleLoader } from "./loader/module-loader.js";
import type { RecordedLoaders } from "./loader/recorded-loaders.js";
import type { LoadOptions } from "./options.js";
import type { ProjectContext } from "./project/context.js";

/**
 * Resolves the specs and lays them out, unless that is cached. The returned loader does not search the parent. With
 * `stored`, only the versions whose content is in the store count.
 */
export async function loadGraph(
  project: ProjectContext,
  loaders: RecordedLoaders,
  specs: readonly string[],
  options: LoadOptions,
  among: "all" | "stored" = "all",
): Promise<ModuleLoader> {
  const { parent, logger, lookup = project.lookup, signal, ...settings } = options;
  if (parent !== undefined) checkLoader(parent, "parent");
  const { home, limits, overrides, allowScripts, copyFiles } = project.configuration;
  const lent = hostBundlesOf(parent?.bundles ?? []);
  const parsed = specs.map((spec) => parseSpec(spec, limits.rangeDepth));
  const loans = [...lent].map(([name, { manifest, folder }]) => [name, manifest.version, folder]);
  const lastRepair = project.contentStore.folder.lastRepair();
  const request = { specs: parsed, settings: [settings, overrides, allowScripts, loans, copyFiles, lastRepair] };
  const cached = new CachedLoad(request, lookup, home);
  // A logger wants to watch the resolver at work.
  const identifier = logger ? undefined : await (among === "all" ? cached.read() : cached.readLast());
  const cachedLoader = identifier === undefined ? undefined : await loaders.loaderOf(identifier);
  if (cachedLoader) return cachedLoader;

  const stored = among === "stored" && { hasContent: (hash: string) => project.contentStore.folder.mayHave(hash) };
  const resolution = await project.resolve(specs, { ...settings, logger, signal, lent, ...stored });
  const { ContentProvider } = await import("./content-provider.js");
  const onWarning = options.onWarning ?? project.settings.onWarning ?? emitWarning;
  const warnings: string[] = [];
  const contents = new ContentProvider(project, { ...options, onWarning: (message) => warnings.push(message) });
  const layout = await contents.layOutInHome(resolution.root);
  for (const message of warnings) onWarning(message);
  const names = parsed.map(({ name }) => name);
  const recorded = loaders.record(recordGraph(resolution.root, layout, names));
  const loader = await loaders.loaderOf(recorded);
  if (!loader) {
    throw new RookeryError("DATA_UNUSABLE", `A folder that ${specs.join(", ")} needs is gone`, {
      hint: "Check that what the parent lends is still there, and run `rookery store verify`.",
    });
  }
  // What was left out is tried again by the next load, and a warning is given again.
  if (!stored && layout.isComplete && warnings.length === 0) await cached.write(recorded, resolution);
  return loader;
}

/** The bundles that `firstNames` name are searched before the others. */
export function recordGraph(root: LayoutNode, { folders }: Layout, firstNames: readonly string[]): GraphRecord {
  const seen = seenBy(root);
  const bundles = [...new Set([...firstNames, ...[...seen.keys()].sort()])].flatMap((name) => {
    const node = seen.get(name);
    return node && folders.has(node) ? { name, folder: valueFor(folders, node) } : [];
  });
  return { kind: "graph", root: valueFor(folders, root), bundles, folders: [...new Set(folders.values())].sort() };
}
