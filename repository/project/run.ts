import { realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parseSpec } from "../../bundle/spec.js";
import { breadthFirst } from "../../resolver/graph.js";
import { layOut } from "../layout/layout.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { manifestIn } from "../layout/package-folder.js";
import { runBin, runRoot } from "../loader/run.js";
import { stepReporter } from "../progress.js";
import type { RunOptions } from "../repository.js";
import { lockedContent } from "./content.js";
import { allowedScripts, type ProjectContext } from "./context.js";
import { graphOf, readLock } from "./lock/index.js";
import { readProjectManifest } from "./manifest.js";
import { suppliesOf } from "./supplies.js";
import { holdsLock } from "./up-to-date.js";

/** Runs a bundle's command as the project has locked it. Undefined if the lock has nothing that the spec matches. */
export async function runLocked(
  project: ProjectContext,
  spec: string,
  options: RunOptions,
): Promise<number | undefined> {
  const { folder, limits } = project;
  const { bin, args = [] } = options;
  const { name, range } = parseSpec(spec, limits.rangeDepth);
  const lock = readLock(folder);
  if (!lock) return undefined;
  const manifest = await readProjectManifest(folder, limits);
  const root = graphOf(lock, { folder, manifest });
  const direct = root.dependencies.get(name)?.node;
  const named = [...breadthFirst([root], dependenciesOf)].filter(
    (node) => node !== root && node.id.packageName === name,
  );
  const node = [direct ?? [], named]
    .flat()
    .find(({ id }) => range.includes(id.version ?? "", { anyPrerelease: range.text === "*" }));
  if (!node) return undefined;
  const starting = stepReporter(options, "starting");

  // A tool such as a test runner must be the very copy that the project's own code imports.
  const modules = join(folder, "node_modules");
  const home = node.lentFrom ?? (node === direct && holdsLock(folder) ? join(modules, name) : undefined);
  const installed = home === undefined ? undefined : manifestIn(home, name);
  if (home !== undefined && installed) {
    const PATH = [join(modules, ".bin"), process.env.PATH ?? []].flat().join(delimiter);
    starting(node.id.toString());
    return runBin(realpathSync(home), installed, { bin, args, env: { ...process.env, PATH } });
  }

  const needsPacking = [...breadthFirst([node], dependenciesOf)].some(({ storage }) => storage === "file");
  if (needsPacking) await suppliesOf(manifest, project);
  const fetching = stepReporter(options, "fetching");
  const layout = await layOut(node, {
    folder: join(project.home, "layout"),
    leases: project.leases,
    contentOf: (each) => lockedContent(each, project, fetching),
    allowScripts: [...manifest.rookery.allowScripts, ...allowedScripts(project.configuration, options)],
    onScriptsSkipped: options.onScriptsSkipped,
    onBuild: stepReporter(options, "building"),
  });
  const content = await lockedContent(node, project, fetching);
  starting(node.id.toString());
  return runRoot(node, content.manifest, layout, { bin, args });
}
