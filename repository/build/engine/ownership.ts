import { RookeryError } from "../../../bundle/errors.js";
import type { BuildFiles } from "../files/build-files.js";
import type { FileOutput } from "../files/records.js";
import type { BuildState } from "./state.js";
import type { MadeFile } from "./state-format.js";
import type { TaskNode } from "./task-node.js";

/** Which task writes which file in one round, and which files are the build's to remove later. */
export class Ownership {
  readonly #owners = new Map<string, TaskNode>();
  readonly #read = new Set<string>();
  /**
   * The claimed locations that are not written yet, each with what was there: no file, a file that a task has read, or
   * another file.
   */
  readonly #unwritten = new Map<string, "new" | "source" | "overwritten">();

  constructor(
    private readonly state: BuildState,
    private readonly files: BuildFiles,
  ) {}

  noteRead(path: string): void {
    this.#read.add(path);
  }

  wasRead(path: string): boolean {
    return this.#read.has(path);
  }

  /** Another task that owns the file in this round, because it wrote the file or was skipped with it as an output. */
  otherOwnerOf(node: TaskNode, location: string): TaskNode | undefined {
    const owner = this.#owners.get(location);
    return owner === node ? undefined : owner;
  }

  /** Makes a skipped task the owner of its output. */
  keep(node: TaskNode, location: string): void {
    this.#owners.set(location, node);
  }

  claim(node: TaskNode, location: string, path: string): void {
    this.state.confirmLock();
    const otherOwner = this.otherOwnerOf(node, location);
    if (otherOwner) {
      throw new RookeryError(
        "OUTPUT_CONFLICT",
        `Two tasks write ${path}: ${otherOwner.fullLabel} and ${node.fullLabel}`,
        {
          hint: "Give each task paths of its own.",
        },
      );
    }
    this.#owners.set(location, node);
    const known = this.state.made.get(location);
    if (known && !known.isSource) return;
    if (this.files.hasFileAt(location)) {
      // An existing file becomes the build's only once the write has succeeded.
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
    return known !== undefined && !known.isSource && !this.#owners.has(location);
  }

  /** Forgets new files that were claimed but never written, so that a file which the user puts there is not removed. */
  dropUnwrittenClaims(): void {
    for (const [location, before] of this.#unwritten) {
      if (before === "new" && !this.files.hasFileAt(location)) this.state.made.delete(location);
    }
  }

  #note(file: MadeFile): void {
    this.state.journal(file);
    this.state.made.set(file.location, file);
  }
}
