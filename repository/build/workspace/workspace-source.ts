// The build of a project with no script: its targets are the names of the members' scripts.
import { join } from "node:path";
import { entriesOf } from "../../../concurrency/owned-files.js";
import { pathFrom, workspaceRootOf } from "../../../configuration/workspace-root.js";
import type { ProjectContext } from "../../project/context.js";
import { scriptsIn } from "../../project/scripts/named-script.js";
import type { Member } from "../../project/workspace/member.js";
import { Workspace } from "../../project/workspace/workspace.js";
import { TaskObjects } from "../code/task-objects.js";
import type { BuildOptions, TargetNames } from "../report.js";
import type { BuildPlan, BuildSource } from "../plan.js";
import { listOfTargets } from "../targets.js";
import type { BuildTarget } from "../task.js";
import type { BuildObserver } from "../watch/snapshot.js";
import { MemberCommands } from "./member-commands.js";
import { MemberSideDoors } from "./side-doors.js";
import { type MemberTask, MemberTaskGraph } from "./task-graph.js";
import { TURBO_NAMES } from "./turbo-file.js";

/** Undefined if no package.json of the workspace has any script. */
export function openWorkspaceSource(project: ProjectContext, observer?: BuildObserver): BuildSource | undefined {
  const folder = workspaceRootOf(project.folder);
  observer?.mounted(folder);
  const workspace = Workspace.read(folder, project.limits);
  if (observer) observeWorkspace(workspace, observer);
  if (workspace.members.every(({ manifest }) => scriptsIn(manifest.json).size === 0)) return undefined;
  return {
    folder,
    config: undefined,
    // A command's code is its spec.
    fingerprint: "",
    importsInstalled: false,
    objects: new TaskObjects(),
    warnings: [],
    plan: async (names, options) => planOf(workspace, names, await membersPicked(workspace, project, options), options),
  };
}

/** Undefined for all. In a member's folder, the build is that member's. */
async function membersPicked(
  workspace: Workspace,
  { folder, configuration }: ProjectContext,
  { filter = [], recursive }: BuildOptions,
): Promise<readonly Member[] | undefined> {
  if (recursive || [filter].flat().length > 0) {
    const { selectMembers } = await import("../../project/workspace/filter.js");
    return selectMembers(workspace, { filter, recursive }, configuration.cwd);
  }
  const member = workspace.at(pathFrom(workspace.folder, folder));
  return member && member !== workspace.root ? [member] : undefined;
}

function planOf(
  workspace: Workspace,
  given: TargetNames,
  members: readonly Member[] | undefined,
  { onWarning }: BuildOptions,
): BuildPlan {
  const graph = new MemberTaskGraph(workspace);
  for (const warning of graph.definitions.warnings) onWarning?.(warning);
  const names = given === "default" ? "build" : given;
  const started = new Map<string, string>();
  const targets = new Map<string, BuildTarget>();
  /** Nothing orders the names that no turbo.json defines, so each waits for those before it. */
  const turns: MemberTask[][] = [];
  for (const name of listOfTargets(names)) {
    const tasks = graph.inOrder(graph.tasksNamed(name, members));
    if (tasks.every(({ script }) => script === undefined)) {
      onWarning?.(`Nothing runs for ${name}, as no member${members ? " that was picked" : ""} has that script`);
    }
    const takesTurn = !graph.definitions.names.has(name.slice(name.indexOf("#") + 1));
    const earlier = takesTurn ? [...turns] : [];
    if (takesTurn) turns.push(tasks);
    if (takesTurn && !graph.definitions.globals.passThroughEnv.includes("*") && tasks.some(({ script }) => script)) {
      const finding = `No turbo.json defines ${name}, so its scripts do not see variables such as NODE_ENV or CI`;
      onWarning?.(`${finding}; give it "env" and "outputs" there`);
    }
    targets.set(name, async (build) => {
      const commands = new MemberCommands(graph, build, started);
      for (const turn of earlier) await Promise.all(commands.startAll(turn));
      void commands.startAll(tasks);
    });
  }
  return {
    names,
    targets,
    sideDoors: new MemberSideDoors(graph),
    // Each task is remembered by itself, so a build says nothing of the members and names that it leaves out.
    rootsOf: () => Array.from(started, ([name, id]) => ({ name, started: [id] })),
    ignoresResults: true,
    keeps: (label) => label.includes("#") && !(isAskedFor(label, graph, targets, members) && !graph.hasScript(label)),
  };
}

function isAskedFor(
  label: string,
  graph: MemberTaskGraph,
  targets: ReadonlyMap<string, unknown>,
  members: readonly Member[] | undefined,
): boolean {
  const name = label.slice(label.indexOf("#") + 1);
  return targets.has(name) && (members?.some((member) => graph.taskOf(member, name).label === label) ?? true);
}

/** The files that decide what the tasks are, and the folders in which a new member would appear. */
function observeWorkspace({ members, reads, root }: Workspace, observer: BuildObserver): void {
  for (const [, path, ...patterns] of reads.all) if (patterns.length === 0) observer.reading(path);
  for (const { folder } of members) for (const name of TURBO_NAMES) observer.reading(join(folder, name));
  const parents = new Set(members.filter((member) => member !== root).map(({ folder }) => join(folder, "..")));
  for (const parent of parents) {
    observer.listing(parent, []);
    for (const entry of entriesOf(parent)) observer.reading(join(parent, entry, "package.json"));
  }
}
