import {
  type DeclaredDependency,
  type Dependency,
  isPeer,
  type Platforms,
  selectDependencies,
} from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier, splitAtVersion } from "../../bundle/identifier.js";
import { ownField } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { Platform } from "../../bundle/platform.js";
import type { VersionRange } from "../../bundle/versions/range.js";
import { addressOf, ROOT_ADDRESS } from "./locked-edges.js";
import type { Overrides } from "./overrides.js";
import { amended, type Requirement } from "./requirement.js";
import { type Candidate, type SearchListing, SourceError, untilArrived } from "./source.js";
import { descending, has, highest, NOTHING, type ValueSet } from "./value-set.js";
import { VersionIndex } from "./version-index.js";
import type { ExternalBundle, WorkspaceSource } from "./workspace-source.js";

/** Which of a manifest's dependencies apply, and in what form. */
export interface DependencySelection {
  readonly kinds: readonly string[];
  /** The kinds for the root and the members, which include `dev`. */
  readonly projectKinds: readonly string[];
  readonly workspace?: WorkspaceSource | undefined;
  readonly dependenciesOf?: ((manifest: Manifest) => readonly DeclaredDependency[]) | undefined;
  readonly locked: LockedChoices;
  readonly platform: Platform;
  readonly platforms?: Platforms | undefined;
}

/** What a lock changes in a release. `Locked` implements it. */
export interface LockedChoices {
  /** Adds to a requirement what the lock has for it. Undefined leaves the requirement out. */
  apply(requirement: Requirement, dependent: Release): Requirement | undefined;
  /** Whether a project's name means another bundle: in its own scope if the lock tells, or else anywhere. */
  nameMeansAnother(name: string, project: Release): boolean;
  /** Why the caller rules out a storage's version, if it does. */
  refusalOf(name: string, version: string): string | undefined;
}

/** All versions of one name in one storage. Sets of them are sets of positions in `index`. */
export class ReleaseList {
  readonly index: VersionIndex;
  readonly latest: ValueSet;
  readonly #releases = new Map<number, Release>();

  constructor(
    readonly name: string,
    readonly listing: SearchListing,
    /** Where these releases look up their own dependencies. */
    readonly context: unknown,
    readonly selection: DependencySelection,
    /** Set for a list of one release that is not from a storage: a member, a path, a URL, a commit or the host's copy. */
    readonly external?: ExternalBundle,
    /** Set if it is the project that is resolved. */
    readonly isRoot = false,
  ) {
    this.index = new VersionIndex(listing.versions);
    this.latest = this.#tagged("latest");
  }

  /** Whether it is the user's own: the root, or a member. */
  get isProject(): boolean {
    return this.isRoot || this.external?.member !== undefined;
  }

  /** The newest stable version, or else the newest. */
  get newest(): string | undefined {
    const { versions, all, prereleases } = this.index;
    return versions[highest(all & ~prereleases) ?? versions.length - 1];
  }

  /** What a proof calls it. */
  get label(): string {
    return this.external?.member ?? this.name;
  }

  /** The releases that have one of a lock's addresses. */
  addressed(addresses: readonly string[] = []): ValueSet {
    if (this.external || this.isRoot) return addresses.includes(this.at(0).address) ? this.index.all : NOTHING;
    return addresses
      .map(splitAtVersion)
      .reduce((set, [name, version]) => (name === this.name ? set | this.index.exactly(version) : set), NOTHING);
  }

  at(position: number): Release {
    let release = this.#releases.get(position);
    if (!release) this.#releases.set(position, (release = new Release(this, position)));
    return release;
  }

  /** As `at`, but it never asks the source for a manifest. */
  ifRead(position: number): Release | undefined {
    return this.#releases.get(position);
  }

  /** Asks for these candidates all at once. A failure matters only if the search reads that release, and is thrown then. */
  async request(positions: ValueSet): Promise<void> {
    await Promise.allSettled(Array.from(descending(positions), async (each) => untilArrived(() => this.at(each))));
  }

  /** The releases that may be added to meet a dependency. */
  offeredFor({ ranges, locked }: Pick<Requirement, "ranges" | "locked">): ValueSet {
    if (ranges.length === 0) return this.external ? this.index.all : NOTHING;
    const kept = this.addressed(locked);
    return ranges.reduce((offered, range) => offered & this.#matching(range, kept), this.index.all);
  }

  /**
   * The releases that meet a dependency if they are in its scope already. A peer is judged by version alone,
   * prereleases too.
   */
  acceptedBy(dependency: Dependency): ValueSet {
    if (!isPeer(dependency)) return dependency.name === this.name ? this.offeredFor(dependency) : NOTHING;
    const [range] = dependency.ranges;
    return range && range.tag === undefined ? this.index.matching(range, true) : this.index.all;
  }

  /** The releases that are newer than all in a peer's range. */
  tooNewFor({ ranges: [range] }: Dependency): ValueSet {
    return range ? this.index.above(range) : NOTHING;
  }

  /** The `latest` tag, else the newest. A release that is deprecated or for another Node is taken only if all are. */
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

  #matching(range: VersionRange, locked: ValueSet): ValueSet {
    // Like a peer, an external bundle is there anyway, and is judged by its version alone.
    if (this.external) return range.tag === undefined ? this.index.matching(range, true) : this.index.all;
    // A tag that was locked leads where it did then, as long as that version exists.
    if (range.tag !== undefined) return locked || this.#tagged(range.tag);
    if (range.text !== "*") return this.index.matching(range, false);
    // npm installs a package that has had no stable release yet, if any version will do.
    return locked | (this.index.all === this.index.prereleases ? this.latest : this.index.matching(range, false));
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
  readonly #variants = new Map<Overrides, Variant>();
  #flaws: number | undefined;

  constructor(
    readonly list: ReleaseList,
    readonly position: number,
  ) {
    this.version = list.index.versions[position] ?? "";
    this.refusal = list.external || list.isRoot ? undefined : list.selection.locked.refusalOf(list.name, this.version);
    if (this.refusal !== undefined) return;
    try {
      const candidate = list.listing.candidate(this.version);
      this.#dependencies = dependenciesIn(list, candidate.manifest);
      this.candidate = candidate;
    } catch (error) {
      // The user's own manifest is an error when it is broken, where a published one is passed over.
      if (!(error instanceof RookeryError) || error instanceof SourceError || list.isProject) throw error;
      this.refusal = error.message;
    }
  }

  get id(): BundleIdentifier {
    return BundleIdentifier.of(this.list.name, this.version);
  }

  /** What a lock's edges call it. */
  get address(): string {
    const { isRoot, external, name } = this.list;
    if (isRoot) return ROOT_ADDRESS;
    return external?.locator ? addressOf(external.locator) : `${name}@${this.version}`;
  }

  /** Whether its own name means itself in its scope. A project may have no name, or share one with another bundle. */
  get ownNameMeansItself(): boolean {
    const { isProject, isRoot, name, selection } = this.list;
    if (!isProject) return true;
    const members = isRoot ? [...(selection.workspace?.members.values() ?? [])] : [];
    const isTaken = selection.locked.nameMeansAnother(name, this) || members.some(({ member }) => member === name);
    return this.candidate?.manifest.json.name === name && !isTaken;
  }

  get isDeprecated(): boolean {
    return this.candidate?.manifest.deprecated !== undefined;
  }

  get suitsNode(): boolean {
    return suitsNode(this.candidate?.manifest, this.list.selection.platform.node);
  }

  get flaws(): number {
    return (this.#flaws ??= flawsOf(this.candidate?.manifest, this.list.selection.platform.node));
  }

  isIn(set: ValueSet): boolean {
    return has(set, this.position);
  }

  meets(dependency: Dependency): boolean {
    return this.isIn(this.list.acceptedBy(dependency));
  }

  /** The one `Variant` of this release under these overrides. */
  under(inForce: Overrides): Variant {
    // A member is one folder, wherever in the graph it is met.
    const overrides = this.list.isProject ? inForce.outermost.within(this.list.name, this.version) : inForce;
    let variant = this.#variants.get(overrides);
    if (!variant) this.#variants.set(overrides, (variant = new Variant(this, overrides, this.#dependencies)));
    return variant;
  }
}

/** As npm ranks them: the wrong Node is worse than a deprecation. */
export function flawsOf(manifest: Manifest | undefined, node: string): number {
  return (suitsNode(manifest, node) ? 0 : 2) + (manifest?.deprecated === undefined ? 0 : 1);
}

function suitsNode(manifest: Manifest | undefined, node: string): boolean {
  return manifest?.nodeRange?.includes(node, { anyPrerelease: true }) ?? true;
}

/** What a manifest declares, as the workspace reads it. */
export function declaredIn(
  { external, isRoot, selection: { workspace, dependenciesOf } }: ReleaseList,
  manifest: Manifest,
): readonly DeclaredDependency[] {
  return (
    workspace?.dependenciesOf(manifest, isRoot ? workspace.root : external) ??
    dependenciesOf?.(manifest) ??
    manifest.dependencies
  );
}

function dependenciesIn(list: ReleaseList, manifest: Manifest): readonly Requirement[] {
  const { kinds, projectKinds, platform, platforms } = list.selection;
  const isMember = list.external?.member !== undefined;
  if (!isMember && list.external?.folder !== undefined) return [];
  const selected = selectDependencies(declaredIn(list, manifest), isMember ? projectKinds : kinds, platform, platforms);
  if (!isMember) return selected;
  return selected.map((each) =>
    each.visibility === "public" ? amended(each, { visibility: "private", exported: true }) : each,
  );
}

/** A release with the overrides and the lock applied to its dependencies. Nested overrides make several of one release. */
export class Variant {
  readonly requirements: readonly Requirement[];
  #bySlot: ReadonlyMap<string, Requirement> | undefined;

  constructor(
    readonly release: Release,
    readonly overrides: Overrides,
    dependencies: readonly Dependency[],
  ) {
    const { locked } = release.list.selection;
    this.requirements = dependencies.flatMap((dependency) => {
      const requirement = overrides.apply(dependency, release);
      return (requirement && locked.apply(requirement, release)) ?? [];
    });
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
    return (this.#bySlot ??= new Map(this.requirements.map((each) => [each.slot, each]))).get(slot);
  }
}

/** A requirement that is waiting for a decision. */
export interface Goal {
  readonly dependent: Variant;
  readonly requirement: Requirement;
}
