import type { Task } from "../task.js";
import { labelOf, withoutVariant } from "./task-finder.js";

interface Group {
  /** What runs for each object: the first itself, and each other under a name of its own. */
  readonly standIns: Map<Task, Task>;
  readonly ids: string[];
}

/**
 * Twins are different objects with one key and equal parameters, as closures of one source are. They must not share a
 * result, and as only their order tells them apart, none of them can be skipped in a later build.
 */
export class Twins {
  readonly #groups = new Map<string, Group>();

  constructor(private readonly onWarning: (message: string) => void) {}

  /** The ids of the requests that had a twin. */
  get ids(): string[] {
    return [...this.#groups.values()].flatMap(({ ids }) => (ids.length > 1 ? ids : []));
  }

  /** What to start for `task`. `idOf` gives the id of a key with the parameters at hand. */
  distinguish(task: Task, keyOf: (task: Task) => string, idOf: (key: string) => string): Task {
    const key = keyOf(task);
    const likeness = idOf(withoutVariant(key));
    const group = this.#groups.get(likeness);
    if (!group) {
      this.#groups.set(likeness, { standIns: new Map([[task, task]]), ids: [idOf(key)] });
      return task;
    }
    const known = group.standIns.get(task);
    if (known) return known;

    const label = labelOf(key);
    this.onWarning(
      `${label} stands for several task objects with equal parameters, so they run in every build; name them, or pass what differs as parameters`,
    );
    const renamed = {
      name: `${label} (${group.ids.length + 1})`,
      parameters: task.parameters,
      run: task.run.bind(task),
    };
    const standIn = this.distinguish(renamed, keyOf, idOf);
    group.standIns.set(task, standIn);
    group.ids.push(idOf(keyOf(standIn)));
    return standIn;
  }
}
