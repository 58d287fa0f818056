import type Range from "semver/classes/range.js";
import { RookeryError } from "../../../bundle/errors.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import { type Advisory, vulnerableRangeOf } from "../../../storage/advisories/bulk-route.js";
import { ServerStorage } from "../../../storage/server/storage.js";
import type { CheckedStorage } from "../../../storage/storage.js";

/** A version, and the name of the storage that it comes from. */
export interface StoredVersion {
  readonly storage: string;
  readonly name: string;
  readonly version: string;
}

interface KnownAdvisory {
  readonly storage: string;
  readonly advisory: Advisory;
  readonly range: Range;
}

/** What the servers have answered so far. They tell only of the advisories that concern a version that was asked about. */
export class KnownAdvisories {
  /** For each version that was asked about, whether its server has a source of advisories for it. */
  readonly #answered = new Map<string, boolean>();
  readonly #byName = new Map<string, KnownAdvisory[]>();

  constructor(private readonly storages: readonly CheckedStorage[]) {}

  /** Asks about those that are new. A server hears only of its own bundles, so that no private name leaks. */
  async askAbout(versions: readonly StoredVersion[]): Promise<void> {
    const unasked = versions.filter((each) => !this.#answered.has(keyOf(each)));
    for (const [storage, own] of groupedBy(unasked, (each) => each.storage)) {
      const server = this.#storageNamed(storage);
      if (!(server instanceof ServerStorage)) continue;
      const asked = new Map<string, string[]>();
      for (const { name, version } of own) asked.set(name, [...new Set(asked.get(name)).add(version)]);
      const answers = await server.advisories(asked);
      for (const each of own) this.#answered.set(keyOf(each), answers.has(each.name));
      for (const [name, advisories] of answers) for (const advisory of advisories) this.#add(storage, name, advisory);
    }
  }

  /** Undefined if a server has answered for it. */
  whyUnaudited(version: StoredVersion): string | undefined {
    const isAnswered = this.#answered.get(keyOf(version));
    if (isAnswered) return undefined;
    const fault = isAnswered === false ? "has no advisories for what is published to it" : "is no server";
    return `the storage ${version.storage} ${fault}`;
  }

  /** With no `storage`, those of every server. An advisory is the same object each time. */
  on(name: string, version: string, storage?: string): Advisory[] {
    const known = this.#byName.get(name) ?? [];
    const matching = known.filter((each) => (storage ?? each.storage) === each.storage && each.range.test(version));
    return matching.map(({ advisory }) => advisory);
  }

  #add(storage: string, name: string, advisory: Advisory): void {
    const { id, vulnerableVersions } = advisory;
    const known = this.#byName.get(name) ?? [];
    const isSame = (other: KnownAdvisory): boolean =>
      other.storage === storage && other.advisory.id === id && other.advisory.vulnerableVersions === vulnerableVersions;
    if (known.some(isSame)) return;
    this.#byName.set(name, [...known, { storage, advisory, range: vulnerableRangeOf(vulnerableVersions) }]);
  }

  #storageNamed(name: string): CheckedStorage {
    const storage = this.storages.find((each) => each.name === name);
    if (storage) return storage;
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      `The lock has bundles of the storage ${name}, which is not configured`,
      {
        hint: 'Add it to "storages". No other server is asked about them.',
      },
    );
  }
}

function keyOf({ storage, name, version }: StoredVersion): string {
  return `${storage} ${name}@${version}`;
}
