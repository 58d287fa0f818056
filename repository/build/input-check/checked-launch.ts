// Runs a command under a watch, and compares what it uses with what it depends on.
import { fileURLToPath } from "node:url";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { type CommandRun, questionsIn } from "../command/command-run.js";
import type { Launch } from "../command/launch.js";
import { ProjectFiles } from "../command/project-files.js";
import { Selection } from "../command/selection.js";
import { decode } from "../engine/plain-data.js";
import { outputsIn, type TaskRecord } from "../engine/record.js";
import { sourcesOfFiles } from "../engine/stamps.js";
import { undeclaredFiles } from "./files.js";
import { fixForInput, fixForOutput, fixForVariable } from "./fixes.js";
import type { CommandVerdict, InputCheck } from "./input-check.js";
import type { UndeclaredUse } from "./report.js";
import { isLoose, undeclaredVariables } from "./variables.js";
import { type Observation, watched } from "./watch.js";

export async function launchChecked<Ending>(
  check: InputCheck,
  run: CommandRun,
  gathered: { readonly inputs: readonly string[]; readonly launch: Launch },
  launch: (what: Launch) => Promise<Ending>,
): Promise<Ending> {
  const { ending, ...observation } = await watched(gathered.launch.variables, isLoose(run.spec), (variables) =>
    launch({ ...gathered.launch, variables }),
  );
  const verdict = judge(check, run, gathered.inputs, observation);
  check.noteVerdict(run.node.id, verdict);
  if (verdict.undeclared.length > 0) run.caller.isWithheld = true;
  return ending;
}

function judge(
  check: InputCheck,
  run: CommandRun,
  inputs: readonly string[],
  observation: Observation,
): CommandVerdict {
  const { spec, node, earlier, scheduler } = run;
  const { project } = ProjectFiles.of(scheduler.context).disk;
  // What the list excludes, such as `.next/cache`, is still the command's own.
  const outputs = new Selection(spec.cwd, spec.outputs?.filter((text) => !text.startsWith("!")) ?? []);
  const { read, listed, written } = undeclaredFiles(observation, {
    project,
    cwd: spec.cwd,
    inputs: new Set([...inputs, ...filesGivenTo(run, check), ...tracesIn(earlier)]),
    isOutput: (path) => outputs.has(path),
  });
  const use = (kind: UndeclaredUse["kind"], name: string, fix: string): UndeclaredUse => ({
    task: node.label,
    kind,
    name,
    fix,
  });
  const files = [
    ...read.map((path) => use("file", path, fixForInput(path, "file", spec, project))),
    ...listed.map((path) => use("folder", path, fixForInput(path, "folder", spec, project))),
  ];
  // A framework copies code of packages into a folder such as `.next`, and runs it from there.
  const isFrameworks = (reader: string): boolean => {
    const path = pathFrom(project, reader.startsWith("file:") ? fileURLToPath(reader) : reader);
    return /(?:^|\/)\.\w[^/]*\//.test(path) && outputs.has(path);
  };
  const variables = undeclaredVariables(observation.accesses, spec, isFrameworks).map((name) =>
    use("variable", name, fixForVariable(name)),
  );
  // No file can go unnoticed by a command that is never skipped.
  const isSkippable = !spec.always && !spec.persistent;
  return {
    label: node.label,
    isWatched: observation.accesses.length > 0,
    undeclared: isSkippable ? [...files, ...variables] : variables,
    undeclaredOutputs:
      isSkippable && spec.outputs ? written.map((path) => use("file", path, fixForOutput(path, spec))) : [],
    products: spec.outputs?.length ? [] : written,
  };
}

/** The files that a command depends on through the futures in its parameters. */
function filesGivenTo({ node, scheduler }: CommandRun, check: InputCheck): string[] {
  const given: string[] = [];
  decode(node.parameters, ({ id }) => given.push(id));
  const recordOf = (id: string): TaskRecord | undefined => {
    const outcome = scheduler.requestOf(id)?.node?.outcome;
    return outcome && "steps" in outcome ? outcome : undefined;
  };
  const reached = breadthFirst(given, (id) => {
    const record = recordOf(id);
    return record ? sourcesOfFiles(record) : [];
  });
  return [...reached].flatMap((future) => {
    const [record, id] = [recordOf(future), scheduler.requestOf(future)?.node?.id ?? future];
    return [...outputsIn(record?.steps ?? []).map(({ path }) => path), ...tracesIn(record), ...check.passedOnBy(id)];
  });
}

/** What a command has made without declaring it. */
function tracesIn(record: TaskRecord | undefined): string[] {
  return questionsIn(record).flatMap((question) => (question.about === "traces" ? question.paths : []));
}
