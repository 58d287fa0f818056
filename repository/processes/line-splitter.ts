import { StringDecoder } from "node:string_decoder";

/** A longer line is broken, so that text without line breaks neither fills memory nor stays unseen. */
const MAX_LINE_LENGTH = 1024 * 1024;

/** Makes whole lines of chunks that may end anywhere, even within a character. */
export class LineSplitter {
  readonly #decoder = new StringDecoder("utf8");
  #unfinished = "";
  #afterReturn = false;

  /** The lines that this chunk completes. A lone carriage return ends one too, or it would write over the label. */
  split(chunk: string | Uint8Array): string[] {
    const text = typeof chunk === "string" ? chunk : this.#decoder.write(chunk);
    if (text === "") return [];
    const lines = (this.#afterReturn && text.startsWith("\n") ? text.slice(1) : text).split(
      /\r\n|[\n-\r\u0085\u2028\u2029]/,
    );
    this.#afterReturn = text.endsWith("\r");
    lines[0] = this.#unfinished + (lines[0] ?? "");
    this.#unfinished = lines.pop() ?? "";
    return this.#unfinished.length > MAX_LINE_LENGTH ? [...lines, this.#takeUnfinished()] : lines;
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
