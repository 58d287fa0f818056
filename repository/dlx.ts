// Runs a command of bundles from the storages, laid out in the home. No project has a say in it.
import { quote, RookeryError } from "../bundle/errors.js";
import { parseSpec } from "../bundle/spec.js";
import type { ResolvedNode } from "../resolver/model/node.js";
import { ContentProvider } from "./content-provider.js";
import { valueFor } from "./layout/layout-node.js";
import { pickBin, runRoot } from "./loader/run-bin.js";
import type { RunOptions } from "./options.js";
import { userAgent } from "./processes/environment.js";
import { stepReporter } from "./progress.js";
import type { ProjectContext } from "./project/context.js";
import { deprecationOf, formatDeprecation } from "./project/deprecations.js";

export interface DlxOptions extends Omit<RunOptions, "overlay"> {
  /** Specs to resolve together, with all their commands on the `PATH`. The first argument then names a command. */
  readonly packages?: readonly string[] | undefined;
}

export function dlx(project: ProjectContext, text: string, { packages = [], ...options }: DlxOptions): Promise<number> {
  if (!Array.isArray(packages) || packages.some((spec) => typeof spec !== "string"))
    throw new RookeryError("INVALID_CONFIGURATION", "packages must be a list of specs");
  const env = { npm_config_user_agent: userAgent() };
  if (packages.length === 0) return runFromStorages(project, text, options, env);
  if (options.bin !== undefined) throw new RookeryError("INVALID_CONFIGURATION", "bin and packages exclude each other");
  return runFromStorages(project, packages, { ...options, bin: text }, env);
}

/** Of a list of specs, the first bundle that has the command `bin` runs it. */
export async function runFromStorages(
  project: ProjectContext,
  specs: string | readonly string[],
  { args = [], bin, onResolved, ...options }: RunOptions,
  env?: NodeJS.ProcessEnv,
): Promise<number> {
  const resolution = await project.resolve(specs, options);
  onResolved?.(resolution);
  const { root } = resolution;
  const dependencyFor = (spec: string): ResolvedNode | [] =>
    root.dependencies.get(parseSpec(spec, project.limits.rangeDepth).name)?.node ?? [];
  const bundles = typeof specs === "string" ? [root] : specs.flatMap(dependencyFor);
  // A bundle with nothing to run is refused before its tree is fetched.
  const owner = typeof specs === "string" ? root : ownerOf(bin ?? "", bundles);
  pickBin(owner.manifest, bin);

  for (const { id, manifest } of bundles) {
    const deprecation = deprecationOf(manifest);
    if (deprecation) options.onWarning?.(formatDeprecation(id.toString(), deprecation));
  }

  const layout = await new ContentProvider(project, options).layOutInHome(root);
  stepReporter(options, "starting")(owner.id.toString());
  // A root that only lists bundles has no files, so the command's owner stands in for it.
  const folders = new Map(layout.folders).set(root, valueFor(layout.folders, owner));
  return runRoot(root, owner.manifest, { ...layout, folders }, { bin, args, env });
}

function ownerOf(command: string, bundles: readonly ResolvedNode[]): ResolvedNode {
  const owner = bundles.find(({ manifest }) => manifest.bin.has(command));
  if (owner) return owner;
  const commands = bundles.flatMap(({ manifest }) => [...manifest.bin.keys()]);
  throw new RookeryError(
    "NOT_RUNNABLE",
    `There is no command ${quote(command)} in ${bundles.map(({ id }) => id.toString()).join(", ")}`,
    {
      hint: commands.length > 0 ? `Pick one of ${commands.join(", ")}.` : undefined,
    },
  );
}
