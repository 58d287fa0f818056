// What `checkInputs` adds to the report of a build.

export interface InputCheckReport {
  /** How many commands ran under the watch. */
  readonly commands: number;
  /** What they read and did not declare. */
  readonly undeclared: readonly UndeclaredUse[];
  /** What they wrote in the project beside their `outputs`, which no cache would restore. */
  readonly undeclaredOutputs: readonly UndeclaredUse[];
  /** The labels of the commands in which no Node program was seen, so that nothing is known of them. */
  readonly unwatched: readonly string[];
}

export interface UndeclaredUse {
  /** The label of the command. */
  readonly task: string;
  /** A folder was listed. */
  readonly kind: "file" | "folder" | "variable";
  /** A path is from the project's folder, or absolute if it lies outside. */
  readonly name: string;
  /** How to declare it, in words. */
  readonly fix: string;
}
