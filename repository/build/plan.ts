// What the engine takes from a script or from a workspace.
import type { ScriptCode } from "./code/script.js";
import type { SideDoors } from "./command/side-doors.js";
import type { TargetEnd } from "./engine/round-context.js";
import type { BuildOptions, TargetNames } from "./report.js";
import type { BuildTarget } from "./task.js";

export interface BuildSource extends ScriptCode {
  /** Set for a script in TypeScript. Stores what the build has compiled. */
  readonly keepCompiled?: (() => void) | undefined;
  /** Throws if a name means nothing. */
  plan(names: TargetNames, options: BuildOptions): Promise<BuildPlan>;
}

export interface BuildPlan {
  /** As the report has them. */
  readonly names: TargetNames;
  readonly targets: ReadonlyMap<string, BuildTarget>;
  readonly sideDoors?: SideDoors;
  /** Set if the targets start the same tasks whatever the results of those are. */
  readonly ignoresResults?: boolean;
  /** The names under which the state keeps the tasks of a round, in place of those that it had under them. */
  rootsOf(ends: readonly TargetEnd[]): readonly Pick<TargetEnd, "name" | "started">[];
  /** Whether the state goes on keeping what it has under this name. If not, those outputs are stale. */
  keeps(name: string): boolean;
}
