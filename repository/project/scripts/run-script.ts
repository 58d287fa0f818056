import { quote, RookeryError } from "../../../bundle/errors.js";
import { nearest } from "../../../configuration/errors.js";
import type { ProjectContext } from "../context.js";
import type { FilterOptions } from "../options.js";
import { isInsideScript, nearestProject, type ScriptProject, scriptsIn, stepsOfScript } from "./named-script.js";
import type { ProjectScript, RunScriptOptions, ScriptsReport } from "./report.js";
import { runProjects } from "./schedule.js";
import { pickMembers } from "./targets.js";

export async function listScripts(context: ProjectContext, options: FilterOptions): Promise<ProjectScript[]> {
  const projects = (await pickMembers(context, options))?.projects ?? [projectOf(context)];
  return projects.flatMap(({ label: member, folder, json }) =>
    Array.from(scriptsIn(json), ([name, command]) => ({ member, folder, name, command })),
  );
}

/** As in pnpm, the members that lack the script are passed over, and it is an error only if all do. */
export async function runScript(
  context: ProjectContext,
  name: string,
  options: RunScriptOptions,
): Promise<ScriptsReport> {
  const picked = await pickMembers(context, options);
  // A script that runs its namesakes over members would otherwise start itself without end.
  const projects = picked?.projects.filter((member) => !isInsideScript(member, name)) ?? [projectOf(context)];
  const work = projects.flatMap((project) => {
    const steps = stepsOfScript(project, name, options.args ?? []);
    return steps ? { project, steps } : [];
  });
  if (work.length === 0 && !options.ifPresent) throw missingScript(name, projects);
  return runProjects(context, { work, workspace: picked?.workspace }, options);
}

function projectOf({ folder }: ProjectContext): ScriptProject {
  const project = nearestProject(folder);
  if (project) return project;
  throw new RookeryError("INVALID_MANIFEST", `${folder} has no package.json`, {
    hint: "Change to a project's folder.",
  });
}

function missingScript(name: string, projects: readonly ScriptProject[]): RookeryError {
  const [only, another] = projects;
  const lacking = only && !another ? `${only.label} has no script` : "None of these members has the script";
  const known = projects.flatMap(({ json }) => [...scriptsIn(json).keys()]);
  const hint =
    known.length > 0
      ? `The nearest is ${nearest(name, known)}. Without a name, \`rookery run\` lists them.`
      : undefined;
  return new RookeryError("NOT_FOUND", `${lacking} ${quote(name)}`, { hint });
}
