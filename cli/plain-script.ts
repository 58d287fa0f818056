// `run NAME`, `test` and `start` with no flags but `--script`. They go straight to the steps that `Repository.runScript` would take.
import { join } from "node:path";
import { relayingSignals } from "../repository/processes/signal-relay.js";
import {
  meansScript,
  nearestProject,
  type ScriptProject,
  stepsOfScript,
} from "../repository/project/scripts/named-script.js";
import { warningsBeforeScripts } from "../repository/project/scripts/notices.js";
import { runSteps, type Step } from "../repository/project/scripts/steps.js";
import { printNote, printWarning } from "./output.js";
import { endLike } from "./reports/scripts.js";

interface PlainScript {
  readonly project: ScriptProject;
  readonly steps: readonly Step[];
  readonly warnings: readonly string[];
}

/** Undefined if the command line is anything else, or is at fault: the full program then deals with it. */
export function findPlainScript([command, ...given]: readonly string[]): PlainScript | undefined {
  if (command !== "run" && command !== "test" && command !== "start") return undefined;
  const isOnlyScript = command !== "run" || given[0] === "--script";
  const words = command === "run" && isOnlyScript ? given.slice(1) : given;
  const dashes = words.indexOf("--");
  const [operands, passed] = dashes < 0 ? [words, []] : [words.slice(0, dashes), words.slice(dashes + 1)];
  const [name, ...args] = command === "run" ? [...operands, ...passed] : [command, ...operands, ...passed];
  if (name === undefined || operands.some((word) => word.startsWith("-"))) return undefined;
  try {
    const project = nearestProject(process.cwd());
    if (!project || !(isOnlyScript || meansScript(project, name))) return undefined;
    const steps = stepsOfScript(project, name, args);
    return steps && { project, steps, warnings: warningsBeforeScripts(project.folder, [project]) };
  } catch {
    return undefined;
  }
}

export async function runPlainScript({ project, steps, warnings }: PlainScript): Promise<void> {
  // Even to touch the stream takes time. A failure to write to it cannot be reported anywhere.
  if (warnings.length > 0) process.stderr.on("error", () => undefined);
  for (const line of warnings) printWarning(line);
  // This code is bundled into the command itself, which spares looking that up.
  const env = { npm_execpath: join(import.meta.filename, "../manager.js") };
  const ending = await relayingSignals((relay) => runSteps(project, steps, { stdio: "inherit", env, relay }));
  if (ending.error !== undefined) printNote(`error NOT_RUNNABLE: ${ending.error}`);
  endLike(ending.error === undefined ? ending : { status: 1 });
  // Nothing is left to do, and this is sooner than Node's orderly end.
  process.exit();
}
