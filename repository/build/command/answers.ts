// Asks a command's recorded questions again.
import { digestOf } from "../../../storage/build-cache/digest.js";
import { statsOf } from "../../local-paths.js";
import type { TaskStep } from "../engine/record.js";
import type { RoundContext } from "../engine/round-context.js";
import type { ChangeDescription } from "../files/changes.js";
import { Dependencies } from "./packages/dependencies.js";
import { ProjectFiles } from "./project-files.js";
import { lackingOf } from "./outputs/shape.js";
import type { CommandQuestion, CommandStep } from "./steps.js";
import { namesMatching } from "./variables.js";

/** The hash that a step with this question would have now. */
export async function answerTo(question: CommandQuestion, round: RoundContext): Promise<string> {
  const files = ProjectFiles.of(round);
  switch (question.about) {
    case "inputs":
      return digestOf(files.inputsOf(question).paths);
    case "variables":
      return digestOf(namesMatching(question.patterns));
    case "lock":
      return (await Dependencies.of(files.disk).hashOfLock(question.cwd)).hash;
    case "installed":
      return Dependencies.of(files.disk).hashOfInstalled(question.cwd);
    case "traces":
      return digestOf(missingOf(question.paths, files));
    case "shape":
      return digestOf(lackingOf(question, files));
  }
}

/** `steps` are those of the whole record, from which the file or variable that is new can be told. */
export async function changeOfCommand(
  step: CommandStep,
  steps: readonly TaskStep[],
  round: RoundContext,
): Promise<ChangeDescription> {
  const { question } = step;
  const files = ProjectFiles.of(round);
  if (question.about === "lock") {
    const { hash, basis } = await Dependencies.of(files.disk).hashOfLock(question.cwd, step);
    if (hash !== step.hash) return "its dependencies changed in the lock";
    if (basis !== step.basis) round.state.noteChanged();
    step.basis = basis;
    return undefined;
  }
  if ((await answerTo(question, round)) === step.hash) return undefined;
  switch (question.about) {
    case "inputs": {
      const known = new Set(
        steps.flatMap((each) => (each.kind === "content" || each.kind === "output" ? each.path : [])),
      );
      const added = files.inputsOf(question).paths.find((path) => !known.has(path));
      if (added !== undefined) return `${added} was added`;
      const [removed] = missingOf([...known], files);
      return removed === undefined ? "the list of its inputs changed" : `${removed} was removed`;
    }
    case "variables": {
      const known = new Set(steps.flatMap((each) => (each.kind === "env" ? each.name : [])));
      return `the variable ${namesMatching(question.patterns).find((name) => !known.has(name)) ?? "list"} was set`;
    }
    case "installed":
      return "its dependencies changed in node_modules";
    case "traces":
      return `${missingOf(question.paths, files)[0] ?? "a file"}, which it made, is missing`;
    case "shape": {
      const [path = "a link"] = lackingOf(question, files);
      return `${path}, which it made, ${statsOf(files.local(path)) ? "was changed" : "is missing"}`;
    }
  }
}

function missingOf(paths: readonly string[], files: ProjectFiles): string[] {
  return paths.filter((path) => !statsOf(files.local(path)));
}
