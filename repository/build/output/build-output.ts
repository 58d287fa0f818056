import { stripVTControlCharacters } from "node:util";
import { startCapturing, uncaptured, type StreamName } from "./capture.js";
import { LogFile } from "./log-file.js";
import type { RecordedOutput } from "./recording.js";
import { TaskOutput } from "./task-output.js";

/** Where tasks' output is shown. With `process.stderr` for both, standard output is left to the caller. */
export type Terminal = Readonly<Record<StreamName, { write(text: string): unknown }>>;

export interface BuildOutputOptions {
  readonly logFile: string;
  /** By default the process's own streams. */
  readonly terminal?: Terminal | undefined;
  readonly onWarning: (message: string) => void;
}

/** Labels each task's lines, and sends them to the terminal and the log as they come. */
export class BuildOutput {
  readonly #terminal: Terminal;
  readonly #log: LogFile;
  #stopCapturing: (() => void) | undefined;

  constructor({ logFile, terminal = process, onWarning }: BuildOutputOptions) {
    this.#terminal = terminal;
    this.#log = new LogFile(logFile, onWarning);
  }

  forTask(label: string): TaskOutput {
    this.#stopCapturing ??= startCapturing();
    return new TaskOutput((stream, lines) => this.#show(label, stream, lines));
  }

  replay(label: string, recorded: RecordedOutput | undefined): void {
    for (const [stream, text] of recorded ?? []) this.#show(label, stream, text.split("\n"));
  }

  /** Puts the console and the standard streams back as they were. */
  close(): void {
    this.#stopCapturing?.();
    this.#stopCapturing = undefined;
    uncaptured(() => this.#log.close());
  }

  #show(label: string, stream: StreamName, lines: readonly string[]): void {
    // A label may hold a parameter, which must not start a line or steer the terminal.
    const prefix = `[${label.replace(/\p{Cc}/gu, "\uFFFD")}] `;
    const text = lines.map((line) => `${prefix}${line}\n`).join("");
    uncaptured(() => {
      this.#terminal[stream].write(text);
      this.#log.write(stripVTControlCharacters(text));
    });
  }
}
