import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { inspect } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import type { FileOutput } from "../files/records.js";
import { decode } from "./plain-data.js";
import type { MadeFile } from "./state-format.js";
import type { BuildState } from "./state.js";
import type { TaskNode } from "./task-node.js";

/** Which task writes which file in one round, and which files are the build's to remove later. */
export class Ownership {
  readonly #holders = new Map<string, TaskNode>();
  readonly #read = new Set<string>();
  /** Claims that no write has followed yet, and whether a file was there. */
  readonly #unwritten = new Map<string, "new" | "source" | "overwritten">();

  constructor(
    private readonly state: BuildState,
    private readonly folder: string,
  ) {}

  noteRead(path: string): void {
    this.#read.add(path);
  }

  wasRead(path: string): boolean {
    return this.#read.has(path);
  }

  /** The other task that has written the file, or has been skipped with it. */
  rivalOf(node: TaskNode, location: string): TaskNode | undefined {
    const holder = this.#holders.get(location);
    return holder === node ? undefined : holder;
  }

  /** For the output of a task that is skipped. */
  keep(node: TaskNode, location: string): void {
    this.#holders.set(location, node);
  }

  claim(node: TaskNode, location: string, path: string): void {
    const rival = this.rivalOf(node, location);
    if (rival) {
      const both = rival.label === node.label ? [rival, node].map(withParameters) : [rival.label, node.label];
      throw new RookeryError("OUTPUT_CONFLICT", `Two tasks write ${path}: ${both.join(" and ")}`, {
        hint: "Give each task paths of its own.",
      });
    }
    this.#holders.set(location, node);
    const known = this.state.made.get(location);
    if (known && !known.isSource) return;
    if (this.#isOnDisk(location)) {
      // It is not ours unless the write succeeds.
      if (!known) this.#unwritten.set(location, this.wasRead(path) ? "source" : "overwritten");
    } else {
      this.#note({ location, path });
      this.#unwritten.set(location, "new");
    }
  }

  wrote({ location, path }: FileOutput): void {
    const before = this.#unwritten.get(location);
    if (before === "source") this.#note({ location, path, isSource: true });
    if (before === "overwritten") this.#note({ location, path });
    this.#unwritten.delete(location);
  }

  isLeftOver(location: string): boolean {
    const known = this.state.made.get(location);
    return known !== undefined && !known.isSource && !this.#holders.has(location);
  }

  /** A file that turns up later where a write has failed is somebody else's. */
  dropIdleClaims(): void {
    for (const [location, before] of this.#unwritten) {
      if (before === "new" && !this.#isOnDisk(location)) this.state.made.delete(location);
    }
  }

  #note(file: MadeFile): void {
    this.state.journal(file);
    this.state.made.set(file.location, file);
  }

  #isOnDisk(location: string): boolean {
    try {
      return lstatSync(resolve(this.folder, location), { throwIfNoEntry: false })?.isDirectory() === false;
    } catch {
      // The write will say what is wrong.
      return false;
    }
  }
}

const LONGEST_PARAMETERS = 120;

function withParameters({ label, parameters }: TaskNode): string {
  const shown = inspect(
    decode(parameters, () => "a future"),
    { breakLength: Infinity },
  );
  return `${label} with ${shown.length > LONGEST_PARAMETERS ? `${shown.slice(0, LONGEST_PARAMETERS)}…` : shown}`;
}
