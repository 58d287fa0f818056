import { splitAtVersion } from "../bundle/identifier.js";
import { isJsonObject, ownField } from "../bundle/json.js";
import type { Prefer } from "./options.js";
import type { Bundle, Release, ReleaseList } from "./release.js";
import type { ResolutionJson } from "./resolution.js";
import { lowest, NOTHING, only, type ValueSet } from "./solver/value-set.js";

/** The rule that made a release the first to try. */
export type Motive = "root" | "locked" | "shared" | "oldest" | "best";

export interface Pick {
  readonly release: Release;
  readonly motive: Motive;
}

/** What is chosen so far, for a dependency below the root to share. */
export interface Sharing {
  /** The root's node of that name, then the one that the scope was handed. */
  readonly nearest: readonly (Release | undefined)[];
  readonly chosen: ReadonlyMap<ReleaseList, ValueSet>;
}

/** Orders the releases that would do. It never decides whether there is an answer, only which. */
export class Preferences {
  /** Locked versions under `name`, and under `dependent slot` for each edge. The project is the dependent with no name. */
  readonly #locked = new Map<string, string[]>();
  /** Where each dist-tag led when it was locked, under `name tag`. */
  readonly #tags = new Map<string, string>();

  constructor(
    private readonly prefer: Prefer,
    locked: ResolutionJson | undefined,
  ) {
    const lock = (key: string, version: string): void => {
      this.#locked.set(key, [...(this.#locked.get(key) ?? []), version]);
    };
    for (const [key, { id, dependencies }] of Object.entries(locked?.nodes ?? {})) {
      for (const [slot, target] of Object.entries(isJsonObject(dependencies) ? dependencies : {})) {
        const node = ownField(locked?.nodes ?? {}, target);
        const [name, version] = splitAtVersion(node?.id ?? "");
        if (version === undefined) continue;
        for (const tag of node?.tags ?? []) this.#tags.set(`${name} ${tag}`, version);
        lock(`${id} ${slot}`, version);
        if (key === locked?.root) lock(` ${slot}`, version);
        if (!this.#locked.get(name)?.includes(version)) lock(name, version);
      }
    }
  }

  lockedTag(name: string, tag: string): string | undefined {
    return this.#tags.get(`${name} ${tag}`);
  }

  /** `dependent` is undefined for a bundle that is asked for by name. */
  pick(list: ReleaseList, among: ValueSet, slot: string, dependent?: Bundle, sharing?: Sharing): Pick | undefined {
    const first = (motive: Motive, set: ValueSet): Pick | undefined => {
      const release = (among & set) === NOTHING ? undefined : list.best(among & set);
      return release && { release, motive };
    };
    const lockedAs = (key: string): ValueSet =>
      (this.#locked.get(key) ?? []).reduce((set, version) => set | list.index.exactly(version), NOTHING);

    if (this.#locked.size > 0 && dependent) {
      // A project's own name and version change without its dependencies doing so.
      const from = dependent.release.candidate?.manifest.isProject ? "" : dependent.release.id.toString();
      const locked = first("locked", lockedAs(`${from} ${slot}`));
      if (locked) return locked;
    }
    if (this.prefer === "shared" && sharing) {
      const near = sharing.nearest.find((release) => release?.list === list && release.isIn(among));
      const shared = first("shared", near ? only(near.position) : (sharing.chosen.get(list) ?? NOTHING));
      if (shared) return shared;
    }
    const oldest = this.prefer === "oldest" ? lowest(among) : undefined;
    return (
      first("locked", lockedAs(list.name)) ??
      (oldest === undefined ? first("best", among) : first("oldest", only(oldest)))
    );
  }
}
