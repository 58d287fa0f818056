// The output of programs that run side by side, as whole lines that say whose they are.
import { printable } from "../../../bundle/errors.js";
import type { OutputName } from "../../processes/child.js";
import { LineSplitter } from "../../processes/line-splitter.js";
import type { ScriptOutputLine } from "./report.js";

export function labelled({ member, text }: ScriptOutputLine): string {
  return `${printable(member)} | ${text}\n`;
}

export class MemberOutput {
  readonly #splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };

  constructor(
    private readonly member: string,
    private readonly onLine: (line: ScriptOutputLine) => void,
  ) {}

  readonly write = (stream: OutputName, text: string): void => {
    this.#emit(stream, this.#splitters[stream].split(text));
  };

  end(): void {
    for (const stream of ["stdout", "stderr"] as const) this.#emit(stream, this.#splitters[stream].flush());
  }

  #emit(stream: OutputName, lines: readonly string[]): void {
    for (const text of lines) this.onLine({ member: this.member, stream, text });
  }
}
