// Where a build gets its targets: from the nearest script, or else from the workspace's package.json files.
import { dirname, join } from "node:path";
import { RookeryError } from "../../bundle/errors.js";
import { projectFolderOf, workspaceRootOf } from "../../configuration/workspace-root.js";
import { realPathOf } from "../local-paths.js";
import type { ProjectContext } from "../project/context.js";
import { scanModules } from "./code/module-graph.js";
import { type BuildScript, findScript, loadScript, noScript, targetOf } from "./code/script.js";
import { isTypeScript } from "./code/typescript/names.js";
import type { BuildPlan, BuildSource } from "./plan.js";
import type { BuildOptions, TargetNames } from "./report.js";
import { listOfTargets } from "./targets.js";
import type { BuildObserver } from "./watch/snapshot.js";

export async function openSource(project: ProjectContext, observer?: BuildObserver): Promise<BuildSource> {
  const source = await loadSource(project, observer);
  const outer = process.env.ROOKERY_BUILDING;
  if (outer === undefined || realPathOf(outer) !== realPathOf(source.folder)) return source;
  throw new RookeryError("TASK_CYCLE", `A command of the build of ${source.folder} has started that build again`, {
    hint: "Each would wait for the other. Let the command depend on the tasks that it needs.",
  });
}

/** The observer is told first, so that a source which fails to load is watched too. */
async function loadSource(project: ProjectContext, observer: BuildObserver | undefined): Promise<BuildSource> {
  const { cwd } = project.configuration;
  if (observer) observeProject(cwd, observer);
  const path = findScript(cwd);
  if (path === undefined) {
    const { openWorkspaceSource } = await import("./workspace/workspace-source.js");
    const source = openWorkspaceSource(project, observer);
    if (!source) throw noScript(cwd);
    return source;
  }
  const keepCompiled = isTypeScript(path)
    ? (await import("./code/typescript/stored.js")).recallCompiled(dirname(path))
    : undefined;
  observer?.mounted(dirname(path));
  if (observer) await observeModule(path, observer);
  const script = await loadScript(dirname(path));
  return { ...script, keepCompiled, plan: (names, options) => Promise.resolve(planOfScript(script, names, options)) };
}

export async function observeModule(path: string, observer: BuildObserver): Promise<void> {
  observer.reading(path);
  for (const file of (await scanModules(path)).modules.keys()) observer.reading(file);
}

function observeProject(cwd: string, observer: BuildObserver): void {
  const project = projectFolderOf(cwd);
  for (const folder of new Set([project, workspaceRootOf(project)])) {
    for (const file of ["package.json", "rookery.lock"]) observer.reading(join(folder, file));
  }
}

function planOfScript(script: BuildScript, names: TargetNames, { filter = [], recursive }: BuildOptions): BuildPlan {
  if (recursive || [filter].flat().length > 0) {
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      `Members cannot be picked, as ${script.path} decides what is built`,
      {
        hint: "Name a target of the script. To run the members' scripts, use `rookery run NAME --filter MEMBERS`.",
      },
    );
  }
  return {
    names,
    targets: new Map(listOfTargets(names).map((name) => [name, targetOf(script, name)])),
    rootsOf: (ends) => ends,
    keeps: (name) => script.targets.has(name),
  };
}
