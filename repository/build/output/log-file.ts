import { closeSync, mkdirSync, openSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../../bundle/errors.js";

/** The last build's log. It is written synchronously, so a killed build leaves all that it had printed. */
export class LogFile {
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
      // A silent build has lost nothing.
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
