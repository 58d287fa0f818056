// Which tasks of which members a build takes, and what each waits for.
import { isPeer } from "../../../bundle/dependency.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { nearest } from "../../../configuration/errors.js";
import { breadthFirst, stronglyConnected } from "../../../resolver/model/graph.js";
import { scriptsIn } from "../../project/scripts/named-script.js";
import { dependenciesOfMember } from "../../project/workspace/declared.js";
import type { Member } from "../../project/workspace/member.js";
import { memberMeantBy } from "../../project/workspace/member-links.js";
import { membersNeededBy } from "../../project/workspace/member-order.js";
import type { Workspace } from "../../project/workspace/workspace.js";
import { findScript } from "../code/script.js";
import { ROOT_NAME, TaskDefinitions } from "./definitions.js";
import type { TurboTask } from "./turbo-file.js";

const CALLS_TURBO = /(?:^|[\s;&|(])turbo(?:@\S+)?\s+(?!(?:gen|generate|prune|boundaries|ls|query)(?!\S))\S/;
const CALLS_ROOKERY = /(?:^|[\s;&|(])rookery\s+build(?!\S)/;

export interface MemberTask {
  /** `member#name`. */
  readonly label: string;
  readonly member: Member;
  readonly name: string;
  /** Undefined if the member has no such script. Nothing runs then, but dependents still depend on what lies behind. */
  readonly script: string | undefined;
  readonly definition: TurboTask;
}

export class MemberTaskGraph {
  readonly definitions: TaskDefinitions;
  readonly #tasks = new Map<string, MemberTask>();
  readonly #needs = new Map<MemberTask, readonly MemberTask[]>();
  readonly #neededMembers = new Map<Member, readonly Member[]>();
  readonly #scripts = new Map<Member, ReadonlyMap<string, string>>();

  constructor(readonly workspace: Workspace) {
    this.definitions = new TaskDefinitions(workspace);
    for (const member of workspace.members) this.#scripts.set(member, scriptsIn(member.manifest.json));
  }

  /** The tasks that a name on the command line stands for: `name` in the members, or `member#name`. */
  tasksNamed(text: string, members: readonly Member[] | undefined): MemberTask[] {
    if (text.includes("#")) return [this.#taskAt(text, "The build")];
    const { root, members: all } = this.workspace;
    const isDefined = this.definitions.names.has(text);
    const takes = (member: Member): boolean => {
      const definition = this.definitions.of(member, text);
      if (isDefined) return typeof definition === "object";
      // The root's script is most often the one that calls the members'.
      return this.#scriptOf(member, text) !== undefined && (member !== root || all.length === 1 || !!members);
    };
    const tasks = (members ?? all).filter(takes).map((member) => this.taskOf(member, text));
    if (tasks.length === 0 && !isDefined && !all.some((each) => each !== root && this.#scriptOf(each, text))) {
      throw this.#unknownName(text, `No member has a script ${quote(text)}`);
    }
    return tasks;
  }

  /** The tasks, all that they need and all that run with them, each after those that it needs. */
  inOrder(tasks: readonly MemberTask[]): MemberTask[] {
    const reached = breadthFirst(tasks, (task) => [...this.needsOf(task), ...this.#companionsOf(task)]);
    const groups = stronglyConnected(reached, (task) => this.needsOf(task));
    for (const group of groups) this.#check(group);
    return groups.flat();
  }

  needsOf(task: MemberTask): readonly MemberTask[] {
    const known = this.#needs.get(task);
    if (known) return known;
    const needs = [...new Set((task.definition.dependsOn ?? []).flatMap((entry) => this.#meantBy(entry, task)))];
    this.#needs.set(task, needs);
    return needs;
  }

  /** A peer counts too, unless it leads back: Turborepo sees no peers, so a workspace that it builds may have such cycles. */
  membersNeededBy(member: Member): readonly Member[] {
    const { workspace } = this;
    const leadsBack = (peer: Member): boolean =>
      breadthFirst([peer], (each) => membersNeededBy(each, workspace)).has(member);
    const needed =
      this.#neededMembers.get(member) ??
      dependenciesOfMember(member, workspace).flatMap((entry) => {
        const other = memberMeantBy(workspace, entry, member);
        return !other || other === member || other === workspace.root || (isPeer(entry) && leadsBack(other))
          ? []
          : other;
      });
    this.#neededMembers.set(member, needed);
    return needed;
  }

  /** The tasks of a member that turbo.json defines and that have a script. */
  definedTasksOf(member: Member): MemberTask[] {
    const names = [...this.definitions.names].filter((name) => this.#scriptOf(member, name) !== undefined);
    return names.map((name) => this.taskOf(member, name));
  }

  /** Only of those that have been asked for. */
  taskLabelled(label: string): MemberTask | undefined {
    return this.#tasks.get(label);
  }

  /** Whether a task with this label could still be asked for. */
  hasScript(label: string): boolean {
    const at = label.indexOf("#");
    return this.#scriptOf(this.#memberCalled(label.slice(0, at)), label.slice(at + 1)) !== undefined;
  }

  taskOf(member: Member, name: string): MemberTask {
    const { workspace, definitions } = this;
    const owner = member === workspace.root && workspace.members.length > 1 ? ROOT_NAME : workspace.labelOf(member);
    const label = `${owner}#${name}`;
    const known = this.#tasks.get(label);
    if (known) return known;
    const usual = definitions.names.has(name) ? {} : { dependsOn: [`^${name}`] };
    const definition = definitions.of(member, name) ?? usual;
    const task =
      definition === "excluded"
        ? { label, member, name, script: undefined, definition: {} }
        : { label, member, name, script: this.#scriptOf(member, name), definition };
    this.#tasks.set(label, task);
    return task;
  }

  #scriptOf(member: Member | undefined, name: string): string | undefined {
    return member && this.#scripts.get(member)?.get(name);
  }

  #companionsOf(task: MemberTask): MemberTask[] {
    return (task.definition.with ?? []).flatMap((entry) => this.#meantBy(entry, task));
  }

  #meantBy(entry: string, { member, label }: MemberTask): MemberTask[] {
    if (entry.includes("#")) return [this.#taskAt(entry, label)];
    const name = entry.replace(/^\^/, "");
    const members = name === entry ? [member] : this.membersNeededBy(member);
    if (members.length > 0) this.#checkName(name, entry, label);
    return members.map((each) => this.taskOf(each, name));
  }

  #taskAt(text: string, asker: string): MemberTask {
    const [owner, name] = [text.slice(0, text.indexOf("#")), text.slice(text.indexOf("#") + 1)];
    const member = this.#memberCalled(owner);
    if (!member) {
      const names = this.workspace.members.slice(1).flatMap((each) => each.name ?? []);
      throw new RookeryError("TARGET_NOT_FOUND", `${asker} needs ${text}, but no member is named ${quote(owner)}`, {
        hint: names.length > 0 ? `The nearest is ${nearest(owner, names)}.` : undefined,
      });
    }
    this.#checkName(name, text, asker);
    return this.taskOf(member, name);
  }

  #memberCalled(label: string): Member | undefined {
    const { workspace } = this;
    if (label.startsWith("./")) return workspace.at(label.slice(2));
    const isRoot = label === ROOT_NAME || label === workspace.labelOf(workspace.root);
    return workspace.named(label)[0] ?? (isRoot ? workspace.root : undefined);
  }

  #checkName(name: string, written: string, asker: string): void {
    if (this.definitions.names.has(name) || this.workspace.members.some((each) => this.#scriptOf(each, name))) return;
    throw this.#unknownName(name, `${asker} needs ${written}, but no member has a script ${quote(name)}`);
  }

  #unknownName(name: string, message: string): RookeryError {
    const { root, members } = this.workspace;
    const known = members
      .slice(members.length > 1 ? 1 : 0)
      .flatMap((each) => [...scriptsIn(each.manifest.json).keys()]);
    const hint =
      this.#scriptOf(root, name) !== undefined
        ? `The root has. To run it, write \`rookery run ${name}\`, or as a task \`rookery build //#${name}\`.`
        : known.length > 0
          ? `The nearest is ${nearest(name, known)}.`
          : undefined;
    return new RookeryError("TARGET_NOT_FOUND", message, { hint });
  }

  #check(group: readonly MemberTask[]): void {
    for (const task of group) {
      const needs = this.needsOf(task);
      if (group.length > 1 || needs.includes(task)) throw this.#cycle(task, new Set(group));
      const endless = needs.find(({ script, definition }) => script !== undefined && definition.persistent);
      if (endless) {
        throw new RookeryError("INVALID_CONFIGURATION", `${task.label} depends on ${endless.label}, which never ends`, {
          hint: 'It is persistent. To start the two together, move it from "dependsOn" to "with".',
        });
      }
      if (this.#startsThisBuild(task)) {
        throw new RookeryError(
          "TASK_CYCLE",
          `${task.label} is ${quote(task.script ?? "")}, which starts a build itself`,
          {
            hint: "A task cannot be the script that starts the build. Give the script that does the work another name.",
          },
        );
      }
    }
  }

  /** Such a script would wait for the build that waits for it. A member may have a build script of its own, though. */
  #startsThisBuild({ member, script = "" }: MemberTask): boolean {
    if (member === this.workspace.root && CALLS_TURBO.test(script)) return true;
    return CALLS_ROOKERY.test(script) && findScript(member.folder) === undefined;
  }

  #cycle(start: MemberTask, group: ReadonlySet<MemberTask>): RookeryError {
    const path = new Set<MemberTask>();
    let task = start;
    for (; !path.has(task); task = this.needsOf(task).find((each) => group.has(each)) ?? start) path.add(task);
    const labels = [...[...path].slice([...path].indexOf(task)), task].map(({ label }) => label);
    return new RookeryError("TASK_CYCLE", `These tasks wait for each other: ${labels.join(" → ")}`, {
      hint: 'Remove a dependency between the members, or give one of the tasks its own "dependsOn" in turbo.json.',
    });
  }
}
