// Compares one name at the two places, and decides what the target gets. A copy only adds and narrows: it never removes
// a version, a tag or a deprecation there, and never opens what is restricted.
import { quote, RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { compareVersions, isPrerelease, newestRelease } from "../../bundle/versions/version.js";
import type { CopyOutcome } from "./outcome.js";
import { type Audience, type CopyTarget, type HeldName, type HeldVersion, idOf, isWider } from "./place.js";
import type { SelectedName } from "./selection.js";
import { compareHashes } from "./tarballs.js";

/** A version that the target lacks. */
export interface Shipment {
  readonly held: HeldVersion;
  readonly audience: Audience;
  /** They arrive with it. */
  readonly tags: string[];
}

/** A change to what the target has. */
export interface LabelChange {
  /** What a failure calls it. */
  readonly subject: string;
  readonly words: string;
  /** The identifier that must have arrived first. */
  readonly needs?: string;
  readonly apply: () => Promise<void> | void;
}

export class NameComparison {
  readonly shipments = new Map<string, Shipment>();
  readonly changes: LabelChange[] = [];
  /** It comes before all else. */
  narrowing: LabelChange | undefined;
  /** Whether the target gets a new name, which a server restricts for want of knowing better. */
  isRestrictedInDoubt = false;
  /** The selected versions that the target has with the same bytes. */
  readonly #present = new Set<string>();

  constructor(
    private readonly selected: SelectedName,
    private readonly target: CopyTarget,
    private readonly outcome: CopyOutcome,
  ) {}

  async compare(assumesPublic: boolean): Promise<void> {
    const { selected, target, outcome } = this;
    const there = await target.read(selected.name);
    const isAssumed = assumesPublic && selected.audience !== "restricted";
    const audience = target.audienceFor(isAssumed ? "public" : selected.audience);
    const isInDoubt = audience === "restricted" && selected.audience !== "restricted";
    const current = there && !there.isUpstreams ? await there.audience() : undefined;
    const isTooWide = current !== undefined && isWider(current, audience);
    const refusal = there?.isUpstreams ? this.#wouldShadow() : isTooWide && isInDoubt && this.#wouldExpose();
    const listed = new Set(there?.versions);
    for (const held of selected.versions.values()) {
      await outcome.attempt(idOf(held), async () => {
        const theirs = listed.has(held.version) ? await there?.describe(held.version) : undefined;
        if (theirs && this.#isSame(held, theirs)) {
          this.#present.add(held.version);
          outcome.present++;
          if (!there?.isUpstreams) this.#compareDeprecation(held, theirs);
        } else if (refusal) throw refusal;
        else this.shipments.set(held.version, { held, audience, tags: [] });
      });
    }
    // With no version in common, the target's may be another package altogether.
    if (there?.isUpstreams || this.#present.size + this.shipments.size === 0) return;
    this.isRestrictedInDoubt = !there && (isInDoubt || audience === "unknown");
    if (isTooWide && !isInDoubt) this.narrowing = this.#narrowingTo(audience);
    if (current !== undefined && isWider(audience, current)) {
      const state = current === "restricted" ? "restricted" : "marked as behind a login";
      outcome.warnings.add(`${selected.name} is ${state} at ${target.label}, and stays so`);
    }
    this.#compareTags(there);
  }

  /** If the hashes cannot tell, it is sent, and the target compares the bytes. */
  #isSame(held: HeldVersion, theirs: HeldVersion): boolean {
    const verdict = compareHashes(held.hashes, theirs.hashes);
    if (verdict !== "other") return verdict === "same";
    throw new RookeryError("VERSION_TAKEN", `${this.target.label} has ${idOf(held)} with other bytes`, {
      hint: "A version never changes. Publish one of the two as a new version.",
    });
  }

  #compareDeprecation({ name, version, deprecated }: HeldVersion, theirs: HeldVersion): void {
    const { target, outcome } = this;
    const id = idOf(theirs);
    if (deprecated === theirs.deprecated) return;
    if (deprecated === undefined) {
      outcome.warnings.add(`${id} is deprecated only at ${target.label}, and stays so`);
    } else {
      const apply = (): Promise<void> | void => target.deprecate(name, version, deprecated);
      this.changes.push({ subject: `the deprecation of ${id}`, words: `deprecated ${id}`, apply });
    }
  }

  #compareTags(there: HeldName | undefined): void {
    const { selected, target, outcome, shipments } = this;
    const { name } = selected;
    const isCopied = (version: string): boolean => shipments.has(version) || this.#present.has(version);
    const tags = new Map([...selected.tags].filter(([, version]) => isCopied(version)));
    const standIn = there || !target.needsLatest ? undefined : newestRelease([...shipments.keys()]);
    if (standIn !== undefined && !tags.has("latest")) tags.set("latest", standIn);

    for (const [tag, version] of tags) {
      const current = there?.tags.get(tag);
      if (current === version) continue;
      const isForward = current === undefined || movesForward(tag, current, version);
      const shipment = shipments.get(version);
      if (VersionRange.fromNpm(tag)?.tag !== tag) {
        outcome.warnings.add(`The tag ${quote(tag)} of ${name} is not copied, as it is no word, or reads as a range`);
      } else if (isForward && shipment) {
        shipment.tags.push(tag);
      } else if (isForward || isCopied(current)) {
        // A tag goes back only from a version of this copy, which the source therefore knew and passed over.
        this.changes.push({
          subject: `the tag ${tag} of ${name}`,
          words: `tagged ${name}@${version} as ${tag}${current === undefined ? "" : `, which was ${current}`}`,
          needs: idOf({ name, version }),
          apply: () => target.setTag(name, tag, version),
        });
      } else {
        outcome.warnings.add(`The tag ${tag} of ${name} stays at ${current}, and does not go back to ${version}`);
      }
    }
  }

  #narrowingTo(audience: Audience): LabelChange {
    const { name } = this.selected;
    const words = audience === "restricted" ? `restricted ${name}` : `marked ${name} as behind a login`;
    return { subject: name, words, apply: () => this.target.narrow(name, audience) };
  }

  #wouldShadow(): RookeryError {
    const { selected, target } = this;
    const message = `${target.label} takes ${selected.name} from its upstream, whose versions a copy would hide`;
    return new RookeryError("CONFLICT", message, {
      hint: "If the name is your own, reserve its scope there, or publish a version as an administrator.",
    });
  }

  #wouldExpose(): RookeryError {
    const { selected, target } = this;
    const message = `${selected.name} is not restricted at ${target.label}, but the source shows it only after a login`;
    return new RookeryError("CONFLICT", message, { hint: "Add --assume-public, or restrict it there first." });
  }
}

/** As for a publish, any release is ahead of any prerelease where the tag is `latest`. */
function movesForward(tag: string, from: string, to: string): boolean {
  if (tag === "latest" && isPrerelease(from) !== isPrerelease(to)) return isPrerelease(from);
  return compareVersions(to, from) > 0;
}
