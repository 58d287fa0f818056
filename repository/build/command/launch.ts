// Runs the processes of a command, from plain data. It knows nothing of the engine, so a worker can call it too.
import { join } from "node:path";
import type { OutputName } from "../../processes/child.js";
import { groupGuard } from "../../processes/group-guard.js";
import { nearestProject, stepsOfScript } from "../../project/scripts/named-script.js";
import { runSteps, type Step, type StepEnding } from "../../project/scripts/steps.js";
import type { CommandSpec } from "./spec.js";
import { variablesOfMachine } from "./variables.js";

export interface Launch extends Pick<CommandSpec, "run" | "cwd" | "script"> {
  /** The declared ones. Those of the machine, and npm's, are added where it runs. */
  readonly variables: Readonly<Record<string, string>>;
}

export interface LaunchSite {
  /** The folder of the project, or of a copy of it. */
  readonly project: string;
  readonly onText: (stream: OutputName, text: string) => void;
  readonly signal: AbortSignal;
}

export async function launch({ run, cwd, script, variables }: Launch, site: LaunchSite): Promise<StepEnding> {
  const folder = join(site.project, cwd);
  const project = nearestProject(folder) ?? { label: "root", folder, json: {} };
  const [command = "", ...args] = [run].flat();
  const steps: Step[] | undefined = script
    ? stepsOfScript(project, command, script.args)
    : [{ command, args, isLine: typeof run === "string" }];
  if (!steps) return { status: 1, error: `There is no script ${command} in ${cwd}` };
  const binPaths = [folder, project.folder].map((each) => join(each, "node_modules", ".bin"));
  return runSteps({ ...project, binPaths }, steps, {
    cwd: folder,
    inherited: { ...variablesOfMachine(), ...variables },
    // Where the build was started is no input.
    env: { INIT_CWD: folder, ROOKERY_BUILDING: site.project },
    stdio: ["ignore", "pipe", "pipe"],
    onText: site.onText,
    signal: site.signal,
    guard: groupGuard(),
  });
}
