import { existsSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { formatLocator, type GitLocator, type LinkLocator, type SourceLocator } from "../../../bundle/locator.js";
import { Manifest } from "../../../bundle/manifest.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import { PromiseCache } from "../../../concurrency/promise-cache.js";
import { EVERY_FILE, type TrackedReads } from "../../../configuration/reads.js";
import type { ExternalBundle } from "../../../resolver/model/workspace-source.js";
import { fetchContent, isAbsence } from "../../fetch/fetch.js";
import type { FetchContext } from "../../fetch/fetcher.js";
import type { GitSpec } from "../../fetch/git-spec.js";
import { manifestFor } from "../../layout/package-folder.js";

/** For a folder with more files, hashing them all at each install likely costs more than packing the folder again. */
const MAX_TRACKED_FILES = 1000;

/**
 * Reads the bundles that are in no storage: paths, URLs and commits. A command reads each once, so it sees one state.
 */
export class ExternalBundles {
  readonly #externals = new PromiseCache<ExternalBundle>("all");
  readonly #commits = new PromiseCache<GitLocator>("all");
  #areTracked = true;

  constructor(
    private readonly context: FetchContext,
    private readonly reads: TrackedReads,
  ) {}

  /** Whether `reads` covers every file that was read, and nothing was absent. If not, no later install can be skipped. */
  get areTracked(): boolean {
    return this.#areTracked;
  }

  /** `slot` names a package that has no name of its own. `integrity` is what a URL is locked to. */
  at(locator: SourceLocator, slot: string, integrity?: string): Promise<ExternalBundle> {
    return this.#externals.get(formatLocator(locator), async () => {
      if (locator.type === "link") return this.#linked(locator, slot);
      if (locator.type === "file") this.#track(resolve(this.context.root, locator.path));
      const content = await fetchContent({ locator, id: BundleIdentifier.of(slot), integrity }, this.context);
      // Bundled dependencies are packed from the folder's node_modules, which `reads` does not cover.
      if (locator.type === "file" && bundledNames(content.manifest.json).length > 0) this.#areTracked = false;
      // What a commit packs to may differ from machine to machine, so the commit alone is locked.
      return { locator, manifest: content.manifest, integrity: locator.type === "git" ? undefined : content.integrity };
    });
  }

  /** What `reading` gives. For an absent bundle, it gives one with a `failure`, which the resolver passes over. */
  ifPresent(slot: string, reading: Promise<ExternalBundle>): Promise<ExternalBundle> {
    return reading.catch((failure: unknown) => {
      if (!(failure instanceof RookeryError) || !isAbsence(failure)) throw failure;
      this.#areTracked = false;
      return this.#externals.get(`absent ${slot} ${failure.message}`, () =>
        Promise.resolve({ manifest: Manifest.from({ name: slot, version: "0.0.0" }), failure }),
      );
    });
  }

  /** The commit that a git spec means now. */
  commitOf(spec: GitSpec): Promise<GitLocator> {
    const key = JSON.stringify([spec.repository, spec.ref, spec.range, spec.directory]);
    return this.#commits.get(key, async () => (await import("../../fetch/git.js")).resolveCommit(spec, this.context));
  }

  /** Adds a path's files to `reads`. Call it before packing, so that an edit in between shows at the next install. */
  #track(path: string): void {
    if (path.includes("\0") || !this.#areTracked || this.reads.track(path)) return;
    const files = this.reads.glob(path, [EVERY_FILE]);
    this.#areTracked = files.length <= MAX_TRACKED_FILES;
    for (const file of this.#areTracked ? files : []) this.reads.track(join(path, file));
  }

  #linked(locator: LinkLocator, slot: string): ExternalBundle {
    const folder = resolve(this.context.root, locator.path);
    try {
      if (folder.includes("\0") || statSync(folder, { throwIfNoEntry: false })?.isFile()) {
        throw new RookeryError(
          "BUNDLE_NOT_FOUND",
          `${slot} is link:${locator.path}, but there is no folder at ${folder}`,
        );
      }
      this.reads.track(join(folder, "package.json"));
      return {
        locator,
        manifest: manifestFor(folder, slot),
        folder: existsSync(folder) ? realpathSync(folder) : folder,
      };
    } catch (error) {
      throw asFileFailure(error, `read ${folder}`);
    }
  }
}
