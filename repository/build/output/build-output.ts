import { stripVTControlCharacters } from "node:util";
import { startCapturing, type StreamName, uncaptured } from "./capture.js";
import { LogFile } from "./log-file.js";
import type { RecordedOutput } from "./recording.js";
import { Secondary } from "./secondary.js";
import { TaskOutput } from "./task-output.js";

/** Where tasks' output is shown. With `process.stderr` for both, standard output is left to the caller. */
type Terminal = Readonly<Record<StreamName, { write(text: string): unknown }>>;

interface BuildOutputOptions {
  readonly logFile: string;
  /** By default the process's own streams. */
  readonly terminal?: Terminal | undefined;
  readonly onWarning: (message: string) => void;
}

/** Labels each task's lines, and sends them to the terminal and the log as they come. */
export class BuildOutput {
  readonly #terminal: Terminal;
  readonly #log: Secondary;
  #stopCapturing: (() => void) | undefined;

  constructor({ logFile, terminal = process, onWarning }: BuildOutputOptions) {
    this.#terminal = terminal;
    this.#log = new Secondary(new LogFile(logFile), (reason) =>
      onWarning(`The build goes on without its log, as ${logFile} cannot be written: ${reason}`),
    );
  }

  /** A function is asked for the label of each line. */
  forTask(label: string | (() => string)): TaskOutput {
    this.#stopCapturing ??= startCapturing();
    return new TaskOutput((stream, lines) => this.#show(typeof label === "string" ? label : label(), stream, lines));
  }

  replay(label: string, recorded: RecordedOutput | undefined): void {
    for (const [stream, text] of recorded ?? []) this.#show(label, stream, text.split("\n"));
  }

  /** Puts the console and the standard streams back as they were. */
  close(): Promise<void> {
    this.#stopCapturing?.();
    this.#stopCapturing = undefined;
    return uncaptured(() => this.#log.end());
  }

  #show(label: string, stream: StreamName, lines: readonly string[]): void {
    // A label may contain a task's parameter, so control characters are replaced.
    const prefix = `[${label.replace(/[\p{Cc}\u2028\u2029]/gu, "\uFFFD")}] `;
    const text = lines.map((line) => `${prefix}${line}\n`).join("");
    uncaptured(() => {
      this.#terminal[stream].write(text);
      this.#log.write(stripVTControlCharacters(text));
    });
  }
}
