import type { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { format } from "node:util";
import { capture, type Printer, type StreamName } from "./capture.js";
import { OutputStream } from "./output-stream.js";
import { type RecordedOutput, Recording } from "./recording.js";

/** The output of one run of a task. Its buffers are allocated only when the task prints. */
export class TaskOutput implements Printer {
  #splitters: Record<StreamName, LineSplitter> | undefined;
  #recording: Recording | undefined;
  #stream: Writable | undefined;
  #isFinished = false;

  constructor(private readonly show: (stream: StreamName, lines: readonly string[]) => void) {}

  readonly log = (...values: unknown[]): void => {
    this.#emit("stdout", new LineSplitter().split(`${format(...values)}\n`));
  };

  get stream(): Writable {
    // A pipeline that fails destroys its destination.
    if (!this.#stream?.writable) this.#stream = new OutputStream((chunk) => this.print("stdout", chunk));
    return this.#stream;
  }

  /** Makes all that `work` writes to the console or the standard streams this task's output. */
  capture<Result>(work: () => Result): Result {
    return capture(this, work);
  }

  print(stream: StreamName, chunk: string | Uint8Array): void {
    this.#splitters ??= { stdout: new LineSplitter(), stderr: new LineSplitter() };
    this.#emit(stream, this.#splitters[stream].split(chunk));
    if (this.#isFinished) this.#flush();
  }

  /** What to replay, or undefined if the task was silent. Later output is shown, but not recorded. */
  finish(): RecordedOutput | undefined {
    this.#flush();
    this.#isFinished = true;
    return this.#recording?.result();
  }

  #flush(): void {
    if (!this.#splitters) return;
    this.#emit("stdout", this.#splitters.stdout.flush());
    this.#emit("stderr", this.#splitters.stderr.flush());
  }

  #emit(stream: StreamName, lines: readonly string[]): void {
    if (lines.length === 0) return;
    this.show(stream, lines);
    if (this.#isFinished) return;
    this.#recording ??= new Recording();
    for (const line of lines) this.#recording.add(stream, line);
  }
}

/** A longer line is broken, so that text without line breaks neither fills memory nor stays unseen. */
const MAX_LINE_LENGTH = 1024 * 1024;

/** Makes whole lines of chunks that may end anywhere, even within a character. */
class LineSplitter {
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
