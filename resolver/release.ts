import { type Dependency, isPeer, type Platforms, selectDependencies } from "../bundle/dependency.js";
import { RookeryError } from "../bundle/errors.js";
import { BundleIdentifier } from "../bundle/identifier.js";
import { ownField } from "../bundle/json.js";
import type { Platform } from "../bundle/platform.js";
import type { VersionRange } from "../bundle/range.js";
import type { Supply } from "./options.js";
import type { Overrides, Requirement } from "./overrides.js";
import { descending, has, highest, NOTHING, type ValueSet } from "./solver/value-set.js";
import type { Candidate, Listing } from "./source.js";
import { VersionIndex } from "./version-index.js";

/** Which of a manifest's dependencies apply. */
export interface Selection {
  readonly kinds: readonly string[];
  readonly platform: Platform;
  readonly platforms?: Platforms | undefined;
}

/** All versions of one name in one storage. Sets of them are sets of positions in `index`. */
export class ReleaseList {
  readonly index: VersionIndex;
  readonly latest: ValueSet;
  readonly #releases = new Map<number, Release>();

  constructor(
    readonly name: string,
    readonly listing: Listing<unknown>,
    /** Where these releases look up their own dependencies. */
    readonly context: unknown,
    readonly selection: Selection,
    /** Set if it is one release from outside the source. With a folder that is installed already, and a leaf. */
    readonly supply?: Supply,
    /** A tag that was locked leads where it did then, as long as that version exists. */
    private readonly lockedTag?: (tag: string) => string | undefined,
  ) {
    this.index = new VersionIndex(listing.versions);
    this.latest = this.#tagged("latest");
  }

  at(position: number): Release {
    let release = this.#releases.get(position);
    if (!release) this.#releases.set(position, (release = new Release(this, position)));
    return release;
  }

  /** The releases that may be added to meet a dependency. */
  offeredFor({ ranges }: Pick<Dependency, "ranges">): ValueSet {
    if (ranges.length === 0) return this.supply ? this.index.all : NOTHING;
    return ranges.reduce((offered, range) => offered & this.#matching(range), this.index.all);
  }

  /** The releases that meet a dependency if its scope has one anyway. For a peer that goes by version alone. */
  acceptedBy(dependency: Dependency): ValueSet {
    if (!isPeer(dependency)) return dependency.name === this.name ? this.offeredFor(dependency) : NOTHING;
    const [range] = dependency.ranges;
    return range && range.tag === undefined ? this.index.matching(range, true) : this.index.all;
  }

  /** The releases that are newer than all in a peer's range. */
  tooNewFor({ ranges: [range] }: Dependency): ValueSet {
    return range ? this.index.above(range) : NOTHING;
  }

  /** The `latest` tag, else the newest; but a release with a flaw only where all have one. */
  best(among: ValueSet): Release | undefined {
    const first = highest(among & this.latest) ?? highest(among);
    if (first === undefined) return undefined;
    let best = this.at(first);
    for (const position of best.flaws > 0 ? descending(among) : []) {
      if (this.at(position).flaws < best.flaws) best = this.at(position);
      if (best.flaws === 0) break;
    }
    return best;
  }

  #matching(range: VersionRange): ValueSet {
    // Like a peer, a supplied package is there anyway, and is judged by its version alone.
    if (this.supply) return range.tag === undefined ? this.index.matching(range, true) : this.index.all;
    if (range.tag !== undefined) return this.index.exactly(this.lockedTag?.(range.tag)) || this.#tagged(range.tag);
    // npm installs a package that has had no stable release yet, if any version will do.
    if (range.text === "*" && this.index.all === this.index.prereleases) return this.latest;
    return this.index.matching(range, false);
  }

  #tagged(tag: string): ValueSet {
    return this.index.exactly(ownField(this.listing.tags ?? {}, tag));
  }
}

/** One version that the search has looked into. */
export class Release {
  readonly version: string;
  /** Undefined exactly if there is a `refusal`. */
  readonly candidate: Candidate | undefined;
  /** Why it cannot be used at all. */
  readonly refusal: string | undefined;
  readonly #dependencies: readonly Dependency[] = [];
  readonly #bundles = new Map<Overrides, Bundle>();
  #flaws: number | undefined;

  constructor(
    readonly list: ReleaseList,
    readonly position: number,
  ) {
    this.version = list.index.versions[position] ?? "";
    try {
      const candidate = list.listing.candidate(this.version);
      const { kinds, platform, platforms } = list.selection;
      const declared = list.supply?.folder === undefined ? candidate.manifest.dependencies : [];
      this.#dependencies = selectDependencies(declared, kinds, platform, platforms);
      this.candidate = candidate;
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      this.refusal = error.message;
    }
  }

  get id(): BundleIdentifier {
    return BundleIdentifier.of(this.list.name, this.version);
  }

  get isDeprecated(): boolean {
    return this.candidate?.manifest.deprecated !== undefined;
  }

  get suitsNode(): boolean {
    const range = this.candidate?.manifest.nodeRange;
    return range?.includes(this.list.selection.platform.node, { anyPrerelease: true }) ?? true;
  }

  /** As npm ranks them: the wrong Node is worse than a deprecation. */
  get flaws(): number {
    return (this.#flaws ??= (this.suitsNode ? 0 : 2) + (this.isDeprecated ? 1 : 0));
  }

  isIn(set: ValueSet): boolean {
    return has(set, this.position);
  }

  meets(dependency: Dependency): boolean {
    return this.isIn(this.list.acceptedBy(dependency));
  }

  under(overrides: Overrides): Bundle {
    let bundle = this.#bundles.get(overrides);
    if (!bundle) this.#bundles.set(overrides, (bundle = new Bundle(this, overrides, this.#dependencies)));
    return bundle;
  }
}

/** A release under the overrides in force, which settle what it requires. */
export class Bundle {
  readonly requirements: readonly Requirement[];

  constructor(
    readonly release: Release,
    readonly overrides: Overrides,
    dependencies: readonly Dependency[],
  ) {
    this.requirements = dependencies.map((dependency) => overrides.apply(dependency));
  }

  get name(): string {
    return this.release.list.name;
  }

  get publicRequirements(): Requirement[] {
    return this.requirements.filter(({ visibility }) => visibility === "public");
  }

  get privateRequirements(): Requirement[] {
    return this.requirements.filter(({ visibility }) => visibility === "private");
  }

  requirement(slot: string): Requirement | undefined {
    return this.requirements.find((requirement) => requirement.slot === slot);
  }
}
