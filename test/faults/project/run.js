// The client's fault run: `add` and `remove` work on one project while faults strike.
import { Dice } from "../dice.js";
import { printProblems } from "../report.js";
import { withScope } from "../scope.js";
import { checkInstalls } from "./checks.js";
import { FAULTS } from "./faults.js";
import { Project } from "./project.js";
import { startRegistry } from "./registry.js";

/** A round has each fault once. No further round starts after this long. */
const LAST_START_MS = 8000;

/** `main` is the command to try. */
export function projectSurvivesFaults({ main, seed, signal }) {
  console.log("One project, many commands");
  return withScope(async (scope) => {
    const project = new Project({ scope, main, signal, registry: await startRegistry(scope) });
    const [dice, started] = [new Dice(seed).fork("project"), performance.now()];
    await Promise.all([project.change("add").ended, project.change("add").ended]);
    let faults = 0;
    do {
      for (const kind of dice.shuffle(Object.keys(FAULTS))) {
        signal.throwIfAborted();
        await FAULTS[kind](project, dice.fork(faults++));
      }
    } while (project.problems.length === 0 && performance.now() - started < LAST_START_MS);
    await checkInstalls(project);

    console.log(`  ${faults} faults, ${project.acknowledged.size} acknowledged names, ${project.saves.length} saves`);
    printProblems(project.problems, []);
    return project.problems.length === 0;
  });
}
