import { StringDecoder } from "node:string_decoder";

/** Text with no line break in it is broken here, so that it neither piles up nor stays unseen. */
const LONGEST_LINE = 1024 * 1024;

/** Makes whole lines of chunks that may end anywhere, even within a character. */
export class LineSplitter {
  readonly #decoder = new StringDecoder("utf8");
  #unfinished = "";
  #afterReturn = false;

  /** The lines that this chunk completes. A lone carriage return ends one too, or it would write over the label. */
  split(chunk: string | Uint8Array): string[] {
    const text = typeof chunk === "string" ? chunk : this.#decoder.write(chunk);
    if (text === "") return [];
    const lines = (this.#afterReturn && text.startsWith("\n") ? text.slice(1) : text).split(/\r\n|\r|\n/);
    this.#afterReturn = text.endsWith("\r");
    lines[0] = this.#unfinished + (lines[0] ?? "");
    this.#unfinished = lines.pop() ?? "";
    return this.#unfinished.length > LONGEST_LINE ? [...lines, this.#takeUnfinished()] : lines;
  }

  /** The last line, if it has no line break. */
  flush(): string[] {
    const rest = this.#takeUnfinished() + this.#decoder.end();
    return rest === "" ? [] : [rest];
  }

  #takeUnfinished(): string {
    const line = this.#unfinished;
    this.#unfinished = "";
    return line;
  }
}
