import { Fifo } from "../fifo.js";
import type { StreamName } from "./capture.js";

/** What a task printed, as plain data: runs of lines, each joined by line breaks. */
export type RecordedOutput = readonly (readonly [stream: StreamName, text: string])[];

/** This many characters are kept from the start, and as many from the end, where tools print their summaries. */
const MAX_KEPT_LENGTH = 32 * 1024;

type Line = readonly [stream: StreamName, text: string];

/** Keeps a task's output for replay, within bounds. */
export class Recording {
  readonly #head: Line[] = [];
  readonly #tail = new Fifo<Line>();
  #headSize = 0;
  #tailSize = 0;
  #leftOut = 0;

  add(stream: StreamName, text: string): void {
    const size = text.length + 1;
    this.#headSize += size;
    if (this.#headSize <= MAX_KEPT_LENGTH) {
      this.#head.push([stream, text]);
      return;
    }
    this.#tail.add([stream, text]);
    this.#tailSize += size;
    while (this.#tailSize > MAX_KEPT_LENGTH) {
      const [, oldest = ""] = this.#tail.take() ?? [];
      this.#tailSize -= oldest.length + 1;
      this.#leftOut++;
    }
  }

  result(): RecordedOutput {
    const count = this.#leftOut === 1 ? "1 line was" : `${this.#leftOut} lines were`;
    const note: Line[] = this.#leftOut > 0 ? [["stderr", `… ${count} not kept for replay`]] : [];
    const runs: [StreamName, string][] = [];
    for (const [stream, text] of [...this.#head, ...note, ...this.#tail]) {
      const last = runs.at(-1);
      if (last?.[0] === stream) last[1] += `\n${text}`;
      else runs.push([stream, text]);
    }
    return runs;
  }
}
