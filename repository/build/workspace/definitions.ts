// What the turbo.json files of a workspace say of a member's task, once inheritance is applied.
import { quote } from "../../../bundle/errors.js";
import type { Member } from "../../project/workspace/member.js";
import type { Workspace } from "../../project/workspace/workspace.js";
import {
  invalidTurbo,
  readTurboFile,
  TASK_LISTS,
  type TurboFile,
  type TurboGlobals,
  type TurboTask,
} from "./turbo-file.js";

/** What Turborepo calls the root. */
export const ROOT_NAME = "//";
const INHERITED = "$TURBO_EXTENDS$";

export class TaskDefinitions {
  readonly globals: TurboGlobals;
  /** The names that some file defines, for all members or for one. */
  readonly names = new Set<string>();
  readonly #files = new Map<Member, TurboFile>();
  readonly #chains = new Map<Member, readonly TurboFile[]>();

  constructor(private readonly workspace: Workspace) {
    for (const member of workspace.members) {
      const file = readTurboFile(member, workspace);
      if (file) this.#files.set(member, file);
      for (const key of file?.tasks.keys() ?? []) {
        if (file?.extends && key.includes("#")) {
          throw invalidTurbo(file.path, `${quote(key)} names a member, which only the root's file may do`);
        }
        this.names.add(key.slice(key.indexOf("#") + 1));
      }
    }
    this.globals = this.#files.get(workspace.root)?.globals ?? { inputs: [], env: [], passThroughEnv: [] };
  }

  get warnings(): string[] {
    return [...this.#files.values()].flatMap(({ path, ignored }) =>
      ignored.length > 0 ? `${path}: these keys are not obeyed: ${ignored.join(", ")}` : [],
    );
  }

  /** Undefined if no file defines the task for this member, and `"excluded"` if one opts out of it. */
  of(member: Member, name: string): TurboTask | "excluded" | undefined {
    const { root, members } = this.workspace;
    const tasks = this.#files.get(root)?.tasks;
    const own = tasks?.get(`${member === root ? ROOT_NAME : (member.name ?? "")}#${name}`);
    if (member === root && members.length > 1) return own && merged({}, own);
    const first = own ?? tasks?.get(name);
    let task: TurboTask | "excluded" | undefined = first && merged({}, first);
    for (const file of member === root ? [] : this.#chainOf(member, [])) {
      const next = file.tasks.get(name);
      if (next?.extends === false) task = Object.keys(next).length > 1 ? merged({}, next) : "excluded";
      else if (next) task = merged(typeof task === "object" ? task : {}, next);
    }
    return task;
  }

  /** The members' files that apply to this one, the weakest first. */
  #chainOf(member: Member, extending: readonly Member[]): readonly TurboFile[] {
    const file = this.#files.get(member);
    const known = this.#chains.get(member);
    if (!file || known) return known ?? [];
    if (extending.includes(member)) {
      const circle = [...extending.slice(extending.indexOf(member)), member];
      const labels = circle.map((each) => this.workspace.labelOf(each));
      throw invalidTurbo(file.path, `"extends" goes in a circle: ${labels.join(" → ")}`);
    }
    const bases = (file.extends ?? []).flatMap((name) => {
      if (name === ROOT_NAME) return [];
      const base = this.workspace.named(name).find((each) => this.#files.has(each));
      if (!base) throw invalidTurbo(file.path, `it extends ${quote(name)}, which is no member with a turbo.json`);
      return this.#chainOf(base, [...extending, member]);
    });
    const chain = [...new Set([...bases, file])];
    this.#chains.set(member, chain);
    return chain;
  }
}

function merged(base: TurboTask, over: TurboTask): TurboTask {
  const task = { ...base, ...over };
  for (const key of TASK_LISTS) {
    const list = over[key];
    if (list?.includes(INHERITED)) task[key] = [...(base[key] ?? []), ...list.filter((each) => each !== INHERITED)];
  }
  return task;
}
