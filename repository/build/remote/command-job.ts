// What passes between a build and the worker that runs one of its commands.
import type { OutputName } from "../../processes/child.js";
import type { StepEnding } from "../../project/scripts/steps.js";
import type { Launch } from "../command/launch.js";
import type { ProjectCopy } from "./project-copy.js";
import type { CopyEntry } from "./tree.js";

export interface CommandJob extends ProjectCopy {
  readonly launch: Launch;
  /** If undefined, all that it writes comes back. */
  readonly outputs: readonly string[] | undefined;
}

export interface CommandJobBuild {
  /** Has the files with these hashes put on the server. */
  send(hashes: readonly string[]): Promise<void>;
  print(stream: OutputName, lines: readonly string[]): void;
}

/** Its paths start at the build's folder. */
export interface CommandJobResult {
  readonly ending: StepEnding;
  /** They are on the server. */
  readonly made: readonly CopyEntry[];
  /** What it wrote beside its outputs. */
  readonly strays: readonly string[];
  /** The outputs that hold the path of the worker's copy. */
  readonly located: readonly string[];
}
