import type { InputCheckReport } from "./report.js";

export interface CommandVerdict extends Pick<InputCheckReport, "undeclared" | "undeclaredOutputs"> {
  readonly label: string;
  readonly isWatched: boolean;
  /** What a command with no list of outputs wrote. Its dependents depend on all that this comes from. */
  readonly products: readonly string[];
}

/** What a build with `checkInputs` has learnt of its commands, by their ids. */
export class InputCheck {
  readonly #verdicts = new Map<string, CommandVerdict>();
  readonly #passedOn = new Map<string, readonly string[]>();

  noteVerdict(id: string, verdict: CommandVerdict): void {
    this.#verdicts.set(id, verdict);
  }

  /** Notes that a command has succeeded, and which of its inputs its dependents depend on too. */
  noteSuccess(id: string, passedOn: readonly string[]): void {
    this.#passedOn.set(id, passedOn);
  }

  /** False for a command that has run in an earlier round of this build. */
  awaits(id: string): boolean {
    return !this.#passedOn.has(id);
  }

  /** The files, beside its outputs, that the dependents of a command depend on. */
  passedOnBy(id: string): string[] {
    return [...(this.#passedOn.get(id) ?? []), ...(this.#verdicts.get(id)?.products ?? [])];
  }

  report(): InputCheckReport {
    const verdicts = [...this.#verdicts.values()].sort((a, b) => Number(a.label > b.label) - Number(a.label < b.label));
    return {
      commands: verdicts.length,
      undeclared: verdicts.flatMap(({ undeclared }) => undeclared),
      undeclaredOutputs: verdicts.flatMap(({ undeclaredOutputs }) => undeclaredOutputs),
      unwatched: verdicts.filter(({ isWatched }) => !isWatched).map(({ label }) => label),
    };
  }
}
