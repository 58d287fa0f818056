import { RookeryError } from "../../bundle/errors.js";
import { hashesDiffer } from "../../bundle/integrity.js";
import type { ResolutionJson } from "../model/resolution.js";

/** The hashes of the option `locked`. Each holds only for the storage that it came from. */
export class LockedHashes {
  readonly #hashes = new Map<string, string>();

  constructor(locked: ResolutionJson | undefined) {
    for (const { id, storage = "", integrity } of Object.values(locked?.nodes ?? {})) {
      if (typeof integrity === "string") this.#hashes.set(`${storage} ${id}`, integrity);
    }
  }

  of(storage: string | undefined, id: string): string | undefined {
    return this.#hashes.get(`${storage ?? ""} ${id}`);
  }

  /** Throws `INTEGRITY` if the bundle was locked with other bytes. */
  check(storage: string | undefined, id: string, integrity: string): void {
    const locked = this.of(storage, id);
    if (locked === undefined || locked === integrity || !hashesDiffer(locked, integrity)) return;
    throw new RookeryError("INTEGRITY", `${id} is locked as ${locked}, but is now ${integrity}`, {
      hint: "If it was replaced on purpose, leave out `locked`.",
    });
  }
}
