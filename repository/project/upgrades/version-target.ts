// What `update NAME@VERSION` asks for, and who in a lock has a say in it.
import { RookeryError } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import { parseSpec } from "../../../bundle/spec.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { newestFirst, newestRelease } from "../../../bundle/versions/version.js";
import { isStored } from "../../../resolver/model/locked-edges.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import { amended, type Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ListedVersions } from "../../../storage/storage.js";
import { addressOfResolved } from "../lock/record.js";
import { isFromStorage, listingOf, nodesBelow } from "../resolve/trial.js";
import { nothingDependsOn } from "../resolve/unlock.js";
import type { Member } from "../workspace/member.js";

/** One dependency on the bundle that is to move. */
export interface TargetUse {
  /** The address of the member or bundle that declares it. */
  readonly dependent: string;
  readonly requirement: Requirement;
  readonly node: ResolvedNode<BundleLookup>;
}

export class VersionTarget {
  /** The versions that will do, best first. */
  readonly #versions: readonly string[];

  private constructor(
    /** As it was typed: the bundle's name, or an alias of it. */
    readonly slot: string,
    readonly name: string,
    /** Never a tag. */
    readonly range: VersionRange,
    private readonly listed: ListedVersions,
    private readonly members: readonly Member[] | undefined,
  ) {
    const fitting = newestFirst(listed.versions.filter((version) => range.includes(version)));
    const isLatest = (version: string): number => Number(version === listed.tags.latest);
    this.#versions = fitting.sort((a, b) => isLatest(b) - isLatest(a));
  }

  /** With `members`, only what those need is to move. */
  static async read(
    spec: string,
    resolution: Resolution<BundleLookup>,
    members: readonly Member[] | undefined,
  ): Promise<VersionTarget> {
    const { name: slot, range } = parseSpec(spec);
    const uses = usesIn(resolution, members);
    const [named, aliased] = [
      uses.filter(({ node }) => node.id.packageName === slot),
      uses.filter(({ requirement }) => requirement.slot === slot),
    ];
    if (named.length + aliased.length === 0) throw nothingDependsOn(slot);
    const node = [...named, ...aliased].map((use) => use.node).find(isFromStorage);
    const listed = node && (await listingOf(node));
    if (!node || !listed) {
      throw new RookeryError(
        "BUNDLE_NOT_FOUND",
        `${slot} comes from no storage here, so it has no versions to pick from`,
        {
          hint: `\`rookery add ${spec}\` takes it from one.`,
        },
      );
    }
    const name = node.id.packageName;
    const tagged = range.tag === undefined ? undefined : ownField(listed.tags, range.tag);
    const target = new VersionTarget(slot, name, tagged ? VersionRange.parse(tagged) : range, listed, members);
    if (target.#versions.length > 0) return target;
    throw new RookeryError("BUNDLE_NOT_FOUND", `No version of ${name} matches ${range.text}`, {
      hint: `The newest is ${newestRelease(listed.versions) ?? ""}.`,
    });
  }

  get best(): string {
    return this.#versions[0] ?? "";
  }

  /** Nearest to the members first. */
  usesIn(resolution: Resolution<BundleLookup>): TargetUse[] {
    return usesIn(resolution, this.members).filter(({ requirement, node }) => this.#covers(requirement, node));
  }

  isMetBy({ node }: TargetUse): boolean {
    return this.range.includes(node.manifest.version);
  }

  isAllowedBy({ requirement: { ranges } }: TargetUse): boolean {
    const allows = (range: VersionRange, version: string): boolean =>
      range.tag === undefined ? range.includes(version) : ownField(this.listed.tags, range.tag) === version;
    return this.#versions.some((version) => ranges.every((range) => allows(range, version)));
  }

  /** A requirement that takes its best version within the target, whatever is locked. Others are left as they are. */
  narrow(requirement: Requirement): Requirement {
    const { ranges, locked = [] } = requirement;
    if (!this.#covers(requirement) || ranges.length === 0 || !locked.every(isStored)) return requirement;
    return amended(requirement, { ranges: [...ranges, this.range], locked: [], renewed: true });
  }

  #covers({ slot, name }: Requirement, node?: ResolvedNode): boolean {
    if (node && !(isFromStorage(node) && node.id.packageName === this.name)) return false;
    return name === this.name && (this.slot === this.name || slot === this.slot);
  }
}

function usesIn(resolution: Resolution<BundleLookup>, members: readonly Member[] | undefined): TargetUse[] {
  return [...nodesBelow(members, resolution)].flatMap((from) =>
    Array.from(from.dependencies.values(), ({ dependency, node }) => ({
      dependent: addressOfResolved(from),
      requirement: dependency,
      node,
    })),
  );
}
