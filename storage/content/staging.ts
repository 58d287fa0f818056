import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ownedName } from "../../concurrency/owned-files.js";

/** One folder for all the bundles that arrive at a time, since making and removing one costs more than a small bundle. */
export class Staging {
  #folder: string | undefined;
  #users = 0;
  #uses = 0;

  constructor(private readonly parent: string) {}

  /** `work` may make any file whose path starts with `prefix`. Those that it leaves go when the last user is done. */
  async use<Result>(work: (prefix: string) => Promise<Result>): Promise<Result> {
    const folder = (this.#folder ??= join(this.parent, ownedName()));
    if (this.#users === 0) mkdirSync(folder, { recursive: true });
    this.#users++;
    try {
      return await work(join(folder, `${this.#uses++}-`));
    } finally {
      if (--this.#users === 0) rmSync(folder, { recursive: true, force: true });
    }
  }
}
