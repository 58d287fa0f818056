import { RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import { SourceError } from "../../resolver/model/source.js";
import { Packument, type PackumentSource } from "../server/packument.js";
import type { ListedBundle, ListedVersions } from "../storage.js";
import { allVersions, type MetadataExcerpt, shownVersions } from "./answer.js";

/** Behaves like the whole packument, which it fetches for a manifest that the excerpt lacks. */
export class ExcerptListing implements ListedVersions {
  readonly tags: Readonly<Record<string, string>>;
  readonly #shown: Packument;
  #versions: readonly string[] | undefined;
  #whole: Promise<ListedVersions | undefined> | undefined;

  constructor(
    private readonly excerpt: MetadataExcerpt,
    private readonly source: PackumentSource,
    private readonly fetchWhole: () => Promise<ListedVersions | undefined>,
    /** The cached answers to other projects may have a manifest or the times that this one lacks. */
    private readonly others: () => Iterable<{ readonly excerpt: MetadataExcerpt | undefined }> = () => [],
  ) {
    const { tags, time, withheld, manifests } = excerpt;
    const versions = shownVersions(excerpt);
    const fields = { "dist-tags": tags, time, "rookery-withheld": withheld };
    this.#shown = new Packument(
      {
        versions,
        has: (version) => versions.includes(version),
        entry: (version) => ownField(manifests, version),
        field: (name) => ownField(fields, name),
      },
      source,
    );
    this.tags = this.#shown.tags;
  }

  get versions(): readonly string[] {
    return (this.#versions ??= allVersions(this.excerpt));
  }

  get times(): Readonly<Record<string, string>> {
    return this.#shown.times;
  }

  get withheld(): ReadonlyMap<string, string> {
    return this.#shown.withheld;
  }

  async withAllTimes(): Promise<ListedVersions | undefined> {
    const { excerpt, source, fetchWhole, others } = this;
    if (excerpt.hasAllTimes) return this;
    for (const { excerpt: other } of others()) {
      if (other?.hasAllTimes && other.versions === excerpt.versions)
        return new ExcerptListing({ ...excerpt, time: other.time, hasAllTimes: true }, source, fetchWhole, others);
    }
    return (this.#whole ??= fetchWhole());
  }

  bundle(version: string): Promise<ListedBundle> | ListedBundle {
    const holds = (excerpt: MetadataExcerpt): boolean => Object.hasOwn(excerpt.manifests, version);
    if (holds(this.excerpt)) return this.#shown.bundle(version);
    for (const { excerpt: other } of this.others()) {
      if (other && holds(other)) return new ExcerptListing(other, this.source, this.fetchWhole).bundle(version);
    }
    return this.#fetch(version);
  }

  async #fetch(version: string): Promise<ListedBundle> {
    const whole = await (this.#whole ??= this.fetchWhole()).catch((cause: unknown) => {
      // An outage is no reason to take another version.
      throw cause instanceof RookeryError
        ? new SourceError(cause.code, cause.message, { hint: cause.hint, cause })
        : cause;
    });
    if (whole) return whole.bundle(version);
    throw new RookeryError("BUNDLE_NOT_FOUND", `There is no ${this.source.packageName}@${version}`);
  }
}
