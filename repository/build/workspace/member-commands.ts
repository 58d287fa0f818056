// Starts the members' tasks as commands, and gives each the futures of all that it may see of other members.
import { breadthFirst } from "../../../resolver/model/graph.js";
import { ROOT_PATH } from "../../project/workspace/member.js";
import { scriptCommand, sourcesOf } from "../command/command.js";
import { namesMatching } from "../command/variables.js";
import type { Build, Task, TaskFuture } from "../task.js";
import { ROOT_NAME } from "./definitions.js";
import { entryPointsOf } from "./entry-points.js";
import { inferredVariables } from "./frameworks.js";
import { ALL_SOURCES, covers, fromMember, inputsOf, isDefault, isExclusion, outputsOf } from "./member-paths.js";
import type { MemberTask, MemberTaskGraph } from "./task-graph.js";

/** What follows the label of a task, or `//#`, in the label of one that only stands for files. */
export const SOURCES_MARK = " (sources)";

export class MemberCommands {
  readonly #futures = new Map<MemberTask, TaskFuture>();
  readonly #offers = new Map<MemberTask, TaskFuture>();
  #global: readonly TaskFuture[] | undefined;

  /** @param started Is given the id of each task that is started, under its label. */
  constructor(
    private readonly graph: MemberTaskGraph,
    private readonly build: Build,
    private readonly started: Map<string, string>,
  ) {}

  /** Starts tasks that are each after those that they need, and gives the futures of their scripts. */
  startAll(tasks: readonly MemberTask[]): TaskFuture[] {
    const needed = new Set(tasks.filter(({ script }) => script !== undefined));
    for (const task of needed) for (const each of this.#needsOf(task)) needed.add(each);
    for (const task of tasks) if (needed.has(task) && !this.#futures.has(task)) this.#start(task);
    return tasks.flatMap((task) => (task.script === undefined ? [] : (this.#futures.get(task) ?? [])));
  }

  #start(task: MemberTask): void {
    const { member, label, definition } = task;
    const given = this.#needsOf(task).map((each) =>
      each.member === member ? this.#futures.get(each) : this.#offerOf(each),
    );
    if (task.script === undefined) {
      this.#futures.set(task, this.#run(label + SOURCES_MARK, this.#sourcesOf(task, label), given));
      return;
    }
    const { globals } = this.graph.definitions;
    const command = scriptCommand({
      script: task.name,
      name: label,
      cwd: member.path,
      inputs: inputsOf(task),
      outputs: outputsOf(task),
      env: unionOf(globals.env, [...inferredVariables(member.manifest.json), ...(definition.env ?? [])]),
      passThroughEnv: unionOf(globals.passThroughEnv, definition.passThroughEnv ?? []),
      mayMakeNothing: !definition.outputs && this.graph.definitions.names.has(task.name),
      persistent: definition.persistent,
      always: definition.cache === false,
    });
    this.#futures.set(task, this.#run(label, command, [...(this.#global ??= this.#startGlobal()), ...given]));
  }

  /**
   * A missing script of the task's own member is passed over if the task has its inputs anyway. Otherwise those sources
   * would reach all dependents, whatever the outputs are.
   */
  #needsOf(task: MemberTask): MemberTask[] {
    const own = inputsOf(task);
    const isPassedOver = (each: MemberTask): boolean =>
      each.member === task.member &&
      each.script === undefined &&
      !each.definition.env?.length &&
      inputsOf(each).every((wildcard) => isExclusion(wildcard) || own.includes(wildcard)) &&
      own.every((wildcard) => !isExclusion(wildcard) || inputsOf(each).includes(wildcard));
    const next = (each: MemberTask): readonly MemberTask[] => (isPassedOver(each) ? this.graph.needsOf(each) : []);
    return [...breadthFirst(this.graph.needsOf(task), next)].filter((each) => !isPassedOver(each));
  }

  /** What other members depend on: the task, and its member's sources too if package.json leads to those. */
  #offerOf(task: MemberTask): TaskFuture | undefined {
    const future = this.#futures.get(task);
    const known = this.#offers.get(task);
    if (known ?? (!future || task.script === undefined)) return known ?? future;
    const own = breadthFirst([task], (each) => this.graph.needsOf(each).filter(({ member }) => member === task.member));
    // A command that makes no files passes on its inputs.
    const passedOn = [...own]
      .filter(({ script }) => script !== undefined)
      .map((each) => (outputsOf(each)?.length ? (outputsOf(each) ?? []) : inputsOf(each)));
    const isEnough = entryPointsOf(task.member).every((path) => passedOn.some((list) => covers(list, path)));
    const label = task.label + SOURCES_MARK;
    const offer = isEnough ? future : this.#run(label, this.#sourcesOf(task, label), [future]);
    this.#offers.set(task, offer);
    return offer;
  }

  /** `inputs` say what the script reads, and a dependent may read more. So they count only where they name the entries. */
  #sourcesOf(task: MemberTask, name: string): Task {
    const written = inputsOf(task);
    const entries = entryPointsOf(task.member);
    const widened = written.some(isDefault) ? written : [ALL_SOURCES, ...written];
    const candidates = entries.length > 0 ? [written, widened] : [widened];
    const inputs =
      candidates.find((list) => entries.every((path) => covers(list, path))) ??
      widened.filter((each) => !isExclusion(each));
    return sourcesOf({ name, cwd: task.member.path, inputs, env: task.definition.env });
  }

  /** What every task depends on: `globalDependencies`, and the members that the root uses, such as a linter's rules. */
  #startGlobal(): TaskFuture[] {
    const { graph } = this;
    const used = breadthFirst(graph.membersNeededBy(graph.workspace.root), (each) => graph.membersNeededBy(each));
    const lists = Array.from(used, (member) => {
      const built = graph.definedTasksOf(member).flatMap((task) => (task.name === "build" && outputsOf(task)) || []);
      const inputs = [ALL_SOURCES, ...built.filter((each) => !isExclusion(each)).map((each) => `!${each}`)];
      return { name: `${ROOT_NAME}#${graph.workspace.labelOf(member)}${SOURCES_MARK}`, cwd: member.path, inputs };
    });
    const inputs = graph.definitions.globals.inputs.map((each) => fromMember(ROOT_PATH, each));
    if (!inputs.every(isExclusion)) lists.push({ name: `${ROOT_NAME}#globalDependencies`, cwd: ROOT_PATH, inputs });
    return lists.map((list) => this.#run(list.name, sourcesOf(list), []));
  }

  #run(label: string, task: Task, given: readonly (TaskFuture | undefined)[]): TaskFuture {
    const future = this.build.run(task, given.length > 0 ? given : undefined);
    this.started.set(label, future.id);
    return future;
  }
}

/** An exclusion holds only within its own list. */
function unionOf(first: readonly string[], second: readonly string[]): string[] {
  const both = [...first, ...second];
  const wouldCross = first.length > 0 && second.length > 0 && both.some(isExclusion);
  return [...new Set(wouldCross ? [first, second].flatMap((list) => namesMatching(list)) : both)];
}
