// A dependent is spared when a member's outputs stay the same. That holds only if nothing leads past those outputs.
import { posix } from "node:path";
import { breadthFirst, groupedBy } from "../../../resolver/model/graph.js";
import type { SideDoors } from "../command/side-doors.js";
import { SOURCES_MARK } from "./member-commands.js";
import { covers, outputsOf } from "./member-paths.js";
import { type Mention, Mentions } from "./mentions.js";
import type { MemberTask, MemberTaskGraph } from "./task-graph.js";

export class MemberSideDoors implements SideDoors {
  #mentions: Mentions | undefined;

  constructor(private readonly graph: MemberTaskGraph) {}

  fromInputs(label: string, inputs: readonly string[]): { folders: string[]; files: string[] } {
    const task = this.graph.taskLabelled(label.replace(SOURCES_MARK, ""));
    const makers = task ? this.#makersBehind(task).filter(({ member }) => member !== task.member) : [];
    const found = this.#pastOutputs(makers, inputs, task?.member.path);
    // A source may import any other, while data leads nowhere.
    const wide = found.filter(({ path }) => !/^[^*]*\.json$/.test(path));
    return {
      folders: [...new Set(wide.map(({ member }) => member.path))].sort(),
      files: found.map(({ member, path }) => posix.join(member.path, path)).sort(),
    };
  }

  isInOutputs(label: string, outputs: readonly string[]): boolean {
    const task = this.graph.taskLabelled(label);
    return task !== undefined && this.#pastOutputs(this.#makersBehind(task), outputs, undefined).length > 0;
  }

  /** The task and those that it waits for, as far as they have outputs. Of the others, all inputs count anyway. */
  #makersBehind(task: MemberTask): MemberTask[] {
    const behind = breadthFirst([task], (each) => this.graph.needsOf(each));
    return [...behind].filter(({ script, definition }) => script !== undefined && definition.outputs?.length);
  }

  #pastOutputs(makers: readonly MemberTask[], files: readonly string[], cwd: string | undefined): Mention[] {
    if (makers.length === 0 || this.graph.workspace.members.length === 1) return [];
    const byMember = groupedBy(makers, ({ member }) => member);
    this.#mentions ??= new Mentions(this.graph.workspace);
    return this.#mentions.in(files, cwd).filter(({ member, path }) => {
      const file = path.replaceAll("*", "any").replace(/\/$/, "");
      const isOutput = (task: MemberTask): boolean =>
        [file, `${file}/any`].some((each) => covers(outputsOf(task) ?? [], each));
      return path !== "package.json" && byMember.get(member)?.some(isOutput) === false;
    });
  }
}
