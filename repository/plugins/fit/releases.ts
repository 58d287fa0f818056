import { setMaxListeners } from "node:events";
import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { isPrerelease, newestFirst } from "../../../bundle/versions/version.js";
import { SourceError } from "../../../resolver/model/source.js";
import type { ListedVersions } from "../../../storage/storage.js";
import type { ProjectContext } from "../../project/context.js";
import { obstacleSaying, type TrialObstacle } from "../../project/upgrades/obstacles.js";
import { isNewer, rangeOf } from "../../project/upgrades/offer.js";
import type { SetContext } from "../context.js";
import { PluginHost } from "./host.js";
import type { PluginTarget } from "./target.js";
import { type FitVerdict, verdictOnFit, verdictOnLoans } from "./verdict.js";

export interface FitContext {
  readonly project: ProjectContext;
  readonly host: PluginHost;
  readonly signal: AbortSignal;
}

/** From here on, each name is asked of its storage once more. */
export function startFitting(set: SetContext, signal = set.options.signal): FitContext {
  signal.throwIfAborted();
  for (const { storage } of set.project.lookup.layers) storage.refresh?.();
  // Every trial under way listens to the signal. Lift the limit on listeners on a copy, and not on the caller's.
  const shared = AbortSignal.any([signal]);
  setMaxListeners(0, shared);
  return { project: set.project, host: new PluginHost(set), signal: shared };
}

/** What a plugin is judged beside. */
export interface FitCompany {
  /** The version that the set has. A flaw that it has too is no reason to stay. */
  readonly current?: Manifest | undefined;
  /** The specs of other plugins, which must still resolve. */
  readonly others?: readonly string[];
  /** Takes a version that would load, whatever its `engines`. */
  readonly toleratesFlaws?: boolean;
}

/** The published versions of one plugin, and which of them fit the host. An outage rejects. */
export class PluginReleases {
  /** Newest first, with those that the server withholds. */
  readonly versions: readonly string[];
  /** The version of that tag, whatever its age. */
  readonly latest: string;
  readonly #withheld: ReadonlyMap<string, string>;
  readonly #manifests = new Map<string, Manifest | string>();
  readonly #loanVerdicts = new Map<string, Promise<boolean>>();

  private constructor(
    readonly name: string,
    private readonly listed: ListedVersions,
    private readonly context: FitContext,
  ) {
    const { tags, withheld = new Map<string, string>() } = listed.ofAnyAge ?? listed;
    this.#withheld = withheld;
    this.versions = newestFirst([...new Set([...listed.versions, ...withheld.keys()])]);
    this.latest = tags.latest ?? this.versions.find((each) => !isPrerelease(each)) ?? this.versions[0] ?? "";
  }

  /** Undefined if no storage has the name. */
  static async of(name: string, context: FitContext): Promise<PluginReleases | undefined> {
    const hit = await context.project.lookup.find(name);
    return hit && new PluginReleases(name, hit.listed, context);
  }

  isIn({ range }: PluginTarget, version: string): boolean {
    return range.tag === undefined ? range.includes(version) : ownField(this.listed.tags, range.tag) === version;
  }

  /** Those that one would move to unasked: none beyond `latest`, and a prerelease only if `latest` is nothing better. */
  offered(current?: string): string[] {
    const takesPrerelease = current === undefined ? this.versions.every(isPrerelease) : isPrerelease(current);
    return this.versions.filter((version) =>
      isPrerelease(version) ? takesPrerelease && version === this.latest : !isNewer(version, this.latest),
    );
  }

  /** The newest stable version above `latest` that the server withholds. It has moved the tag back from there. */
  get withheldAboveLatest(): string | undefined {
    const above = this.versions.filter((version) => !isPrerelease(version) && isNewer(version, this.latest));
    return above.find((version) => this.#withheld.has(version));
  }

  /** A text says why it cannot be had: it is blocked, too young or malformed. */
  async manifestOf(version: string): Promise<Manifest | string> {
    const known = this.#manifests.get(version) ?? (await this.#read(version));
    this.#manifests.set(version, known);
    return known;
  }

  /** What speaks against a version, though it may resolve. */
  async #objectionTo(version: string, { current, toleratesFlaws }: FitCompany): Promise<string | undefined> {
    const manifest = await this.manifestOf(version);
    if (typeof manifest === "string") return manifest;
    if (toleratesFlaws) return undefined;
    const { host } = this.context;
    const engines = host.unmetEngines(manifest);
    if (engines.length > (current ? host.unmetEngines(current).length : 0)) return engines.join(" ");
    const own = current && this.listed.versions.includes(current.version) && (await this.manifestOf(current.version));
    const isWorse = manifest.deprecated !== undefined && typeof own === "object" && own.deprecated === undefined;
    return isWorse ? `${this.name} ${version} is deprecated: ${manifest.deprecated}` : undefined;
  }

  /** Undefined if it fits. */
  async obstacleTo(version: string, company: FitCompany): Promise<TrialObstacle | undefined> {
    const objection = await this.#objectionTo(version, company);
    return objection === undefined ? (await this.#try([version], company.others)).obstacle : obstacleSaying(objection);
  }

  /**
   * Those of `versions` that fit, newest first, found as they are asked for. A long history takes few trials: a verdict on
   * one version holds for each that declares the same, and after a failure the resolver searches all the rest at once.
   */
  async *fittingAmong(versions: readonly string[], company: FitCompany): AsyncGenerator<string> {
    const { others } = company;
    const fits = new Map<string, boolean>();
    const shapeIfOpen = async (version: string): Promise<string | undefined> => {
      const manifest = await this.manifestOf(version);
      if (typeof manifest === "string" || (await this.#objectionTo(version, company)) !== undefined) return undefined;
      if (!(await this.#acceptsLoans(manifest))) return undefined;
      // Other plugins' ranges tell versions apart that declare the same.
      return others?.length ? version : shapeOf(manifest);
    };
    const isFitAmong = async (shapes: ReadonlyMap<string, string>): Promise<boolean> => {
      const { resolution, obstacle } = await this.#try([...shapes.keys()], others);
      const taken = resolution?.root.dependencies.get(this.name)?.node.manifest.version ?? "";
      const shape = shapes.get(taken);
      if (shape !== undefined) fits.set(shape, !obstacle);
      else for (const each of shapes.values()) fits.set(each, false);
      return shape !== undefined && !obstacle;
    };
    let hasFailed = false;
    for (const [index, version] of versions.entries()) {
      const shape = await shapeIfOpen(version);
      if (shape === undefined) continue;
      while (!fits.has(shape)) {
        const shapes = new Map([[version, shape]]);
        const rest = hasFailed ? versions.slice(index + 1) : [];
        for (const [at, its] of (await Promise.all(rest.map(shapeIfOpen))).entries()) {
          if (its !== undefined && !fits.has(its)) shapes.set(rest[at] ?? "", its);
        }
        hasFailed = !(await isFitAmong(shapes));
      }
      if (fits.get(shape)) yield version;
    }
  }

  async newestAmong(versions: readonly string[], company: FitCompany): Promise<string | undefined> {
    for await (const version of this.fittingAmong(versions, company)) return version;
    return undefined;
  }

  /** Whether its own public dependencies take what the host lends. Most versions that fail do so here, and all alike. */
  #acceptsLoans(manifest: Manifest): Promise<boolean> {
    const { project, host } = this.context;
    const shared = manifest.dependencies.filter(
      ({ slot, visibility }) => visibility === "public" && host.lent.has(slot),
    );
    const key = shapeOf({ dependencies: shared });
    const slots = new Set(shared.map(({ slot }) => slot));
    const verdict =
      this.#loanVerdicts.get(key) ?? verdictOnLoans(manifest, slots, project, host).then(({ obstacle }) => !obstacle);
    this.#loanVerdicts.set(key, verdict);
    return verdict;
  }

  #try(versions: readonly string[], others: readonly string[] = []): Promise<FitVerdict> {
    const { project, host, signal } = this.context;
    const specs = [`${this.name}@${rangeOf(versions, this.versions)}`, ...others];
    // Trials share the listings in memory, which a server's resolver would send again for each.
    const options = { lent: host.lent, signal, unaided: true, reusesListings: true, withoutSuggestions: true };
    return verdictOnFit(project.resolve(specs, { ...options, preferOffline: false }), host);
  }

  async #read(version: string): Promise<Manifest | string> {
    const withheld = this.#withheld.get(version);
    if (withheld !== undefined) return `${this.name}@${version} ${withheld}.`;
    try {
      const { manifest } = await this.listed.bundle(version);
      // Its dependencies are checked when they are first read.
      shapeOf(manifest);
      return manifest;
    } catch (error) {
      const isOwnFault = /^(BUNDLE_NOT_FOUND|INVALID_)/.test(codeOf(error) ?? "") && !(error instanceof SourceError);
      if (error instanceof RookeryError && isOwnFault) return `${error.message}.`;
      throw error;
    }
  }
}

/** All that the resolver reads of a manifest, but for its version. */
function shapeOf({
  dependencies,
  platform,
}: Pick<Manifest, "dependencies"> & Partial<Pick<Manifest, "platform">>): string {
  const entries = dependencies.map(({ ranges, ...entry }) => [entry, ranges.map(({ text }) => text)]);
  return JSON.stringify([entries, platform]);
}
