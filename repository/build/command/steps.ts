// What a command depends on beside single files and variables. Each is a question that a later build asks again.
import type { CommandSpec } from "./spec.js";

export interface CommandStep {
  readonly kind: "command";
  readonly question: CommandQuestion;
  readonly hash: string;
  /** Of the whole lock. While that stays the same, so does the hash of a part. It is renewed in place. */
  basis?: string | undefined;
}

export type CommandQuestion =
  | InputsQuestion
  /** Which variables match. */
  | { readonly about: "variables"; readonly patterns: readonly string[] }
  /** The part of the lock that a folder reaches. */
  | { readonly about: "lock"; readonly cwd: string }
  /** What is in node_modules, where no lock of ours vouches for that. */
  | { readonly about: "installed"; readonly cwd: string }
  /** Which of these are missing. The command made them, but they are no outputs to the engine. */
  | { readonly about: "traces"; readonly paths: readonly string[] }
  /** Which of these are missing or changed. */
  | ({ readonly about: "shape" } & OutputShape);

/** What a command's outputs hold beside files. */
export interface OutputShape {
  readonly links: readonly (readonly [path: string, target: string])[];
  /** The empty ones. */
  readonly folders: readonly string[];
}

/** Which files are the inputs. */
export interface InputsQuestion extends Pick<CommandSpec, "cwd" | "inputs" | "outputs"> {
  readonly about: "inputs";
  /** Set if `outputs` also match files that no task has made. Those are then inputs. */
  readonly hasSourcesInOutputs: boolean;
  /** The hashes of the files that it wrote among its inputs without declaring them, by path. */
  readonly byProducts: readonly (readonly [path: string, hash: string])[];
}
