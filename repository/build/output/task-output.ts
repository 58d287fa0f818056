import type { Writable } from "node:stream";
import { format } from "node:util";
import { LineSplitter } from "../../processes/line-splitter.js";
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

  /** Leaves what has been printed out of the replay, as the task starts again somewhere else. */
  forget(): void {
    this.#flush();
    this.#recording = undefined;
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
