import { RookeryError } from "../bundle/errors.js";
import { parseSpec } from "../bundle/spec.js";
import { hostBundlesOf, recordGraph } from "./loader/graph-record.js";
import type { LoaderRegistry } from "./loader/loader-registry.js";
import { checkLoader, type ModuleLoader } from "./loader/module-loader.js";
import { RememberedLoad } from "./loader/remembered-load.js";
import type { LoadOptions } from "./options.js";
import type { ProjectContext } from "./project/context.js";

/** A loader for the specs, without its parent. What an earlier load gave is taken again, if it still holds. */
export async function loadGraph(
  project: ProjectContext,
  loaders: LoaderRegistry,
  specs: readonly string[],
  options: LoadOptions,
): Promise<ModuleLoader> {
  const { parent, logger, ...settings } = options;
  if (parent !== undefined) checkLoader(parent, "parent");
  const { home, limits, overrides, allowScripts } = project.configuration;
  const lent = hostBundlesOf(parent?.bundles ?? []);
  const parsed = specs.map((spec) => parseSpec(spec, limits.rangeDepth));
  const loans = [...lent].map(([name, { manifest, folder }]) => [name, manifest.version, folder]);
  const request = { specs: parsed, settings: [settings, overrides, allowScripts, loans] };
  const remembered = new RememberedLoad(request, project.lookup, home);
  const identifier = logger ? undefined : await remembered.recall();
  const recalled = identifier === undefined ? undefined : await loaders.loaderOf(identifier);
  if (recalled) return recalled;

  const resolution = await project.resolve(specs, { ...settings, logger, lent });
  const { ContentProvider } = await import("./content-provider.js");
  const { folders } = await new ContentProvider(project, options).layOutInHome(resolution.root);
  const names = parsed.map(({ name }) => name);
  const loader = await loaders.adopt(recordGraph(resolution.root, folders, names));
  if (!loader) {
    throw new RookeryError("DATA_UNUSABLE", `A folder that ${specs.join(", ")} needs is gone`, {
      hint: "Check that what the parent lends is still there, and run `rookery store verify`.",
    });
  }
  await remembered.remember(loaders.identifierOf(loader), resolution);
  return loader;
}
