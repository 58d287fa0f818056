import type { ProjectContext } from "../context.js";
import { nearestProject } from "./named-script.js";
import type { ExecOptions, ScriptsReport } from "./report.js";
import { runProjects } from "./schedule.js";
import { pickMembers } from "./targets.js";

/** Runs a command in each member that the options pick, or else in the working folder. Nothing is fetched. */
export async function exec(context: ProjectContext, command: string, options: ExecOptions): Promise<ScriptsReport> {
  const { folder, configuration } = context;
  const steps = [{ command, args: options.args ?? [] }];
  const picked = await pickMembers(context, options);
  const work = picked?.projects.map((project) => ({ project, steps })) ?? [
    { project: nearestProject(folder) ?? { label: "root", folder, json: {} }, steps, cwd: configuration.cwd },
  ];
  return runProjects(context, { work, workspace: picked?.workspace }, options);
}
