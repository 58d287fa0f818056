import { closeSync, mkdirSync, openSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { messageOf } from "../../../bundle/errors.js";
import { startCapturing, type StreamName, uncaptured } from "./capture.js";
import type { RecordedOutput } from "./recording.js";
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
    // A label may contain a task's parameter, so control characters are replaced.
    const prefix = `[${label.replace(/[\p{Cc}\u2028\u2029]/gu, "\uFFFD")}] `;
    const text = lines.map((line) => `${prefix}${line}\n`).join("");
    uncaptured(() => {
      this.#terminal[stream].write(text);
      this.#log.write(stripVTControlCharacters(text));
    });
  }
}

/** The last build's log. It is written synchronously, so a killed build leaves all that it had printed. */
class LogFile {
  #descriptor: number | undefined;
  #isUsable = true;

  constructor(
    private readonly path: string,
    private readonly warn: (message: string) => void,
  ) {}

  write(text: string): void {
    if (!this.#isUsable) return;
    try {
      if (this.#descriptor === undefined) {
        mkdirSync(dirname(this.path), { recursive: true });
        this.#descriptor = openSync(this.path, "w");
      }
      writeFileSync(this.#descriptor, text);
    } catch (error) {
      this.#giveUp(error);
    }
  }

  close(): void {
    try {
      if (this.#descriptor !== undefined) closeSync(this.#descriptor);
      else if (this.#isUsable) truncateSync(this.path);
    } catch (error) {
      // If nothing was printed, no output is lost and no warning is due.
      if (this.#descriptor !== undefined && this.#isUsable) this.#giveUp(error);
    }
    this.#descriptor = undefined;
    this.#isUsable = false;
  }

  #giveUp(error: unknown): void {
    this.#isUsable = false;
    this.warn(`The build goes on without its log, as ${this.path} cannot be written: ${messageOf(error)}`);
  }
}
