// Every version that the bundles of this server may come to hold, by their ranges alone.
import SemVer from "semver/classes/semver.js";
import { type DeclaredDependency, isPeer } from "../../bundle/dependency.js";
import { codeOf } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { bundledNames } from "../../bundle/npm-dependencies.js";
import type { KnownName, KnownVersion } from "./messages.js";

export interface GraphVersion extends KnownVersion {
  readonly name: string;
  readonly parsed: SemVer;
  /** Undefined until the graph has reached it. */
  needs?: GraphRequest[];
  /** The requests that it fits. */
  readonly fits: GraphRequest[];
}

/** A name and a range, shared by all the versions that ask for them. So the graph grows as the manifests do. */
export interface GraphRequest {
  readonly dependency: DeclaredDependency;
  /** Whether it is private, and always installed. */
  readonly isPlain: boolean;
  readonly askers: GraphVersion[];
  /** The newest first. */
  fitting: GraphVersion[];
  best?: GraphVersion | undefined;
}

export interface GraphName {
  /** The newest first. */
  readonly versions: readonly GraphVersion[];
  readonly tags: KnownName["tags"];
}

export class RangeGraph {
  readonly local: readonly GraphVersion[];
  readonly requests = new Map<string, GraphRequest>();
  readonly #names = new Map<string, Promise<GraphName | undefined>>();

  constructor(
    local: readonly KnownName[],
    private readonly lookUp: (name: string) => Promise<KnownName | undefined>,
  ) {
    this.local = local.flatMap((known) => {
      const entry = graphNameOf(known);
      this.#names.set(known.name, Promise.resolve(entry));
      return entry.versions;
    });
  }

  name(name: string): Promise<GraphName | undefined> {
    let entry = this.#names.get(name);
    if (!entry) this.#names.set(name, (entry = this.lookUp(name).then((known) => known && graphNameOf(known))));
    return entry;
  }

  /** Follows every range, a level at a time. */
  async explore(): Promise<void> {
    for (let level = this.local; level.length > 0;) {
      const fresh = level.flatMap((version) => this.#expand(version));
      await Promise.all(fresh.map((request) => this.#fill(request)));
      level = [...new Set(fresh.flatMap(({ fitting }) => fitting.filter(({ needs }) => !needs)))];
    }
  }

  /** Returns the requests that are new. */
  #expand(version: GraphVersion): GraphRequest[] {
    const fresh: GraphRequest[] = [];
    version.needs = needsOf(version).map(({ dependency, isPlain }) => {
      const key = `${dependency.name} ${dependency.spec} ${dependency.visibility} ${dependency.npm} ${isPlain}`;
      let request = this.requests.get(key);
      if (!request) {
        this.requests.set(key, (request = { dependency, isPlain, askers: [], fitting: [] }));
        fresh.push(request);
      }
      request.askers.push(version);
      return request;
    });
    return fresh;
  }

  async #fill(request: GraphRequest): Promise<void> {
    const { versions = [], tags = {} } = (await this.name(request.dependency.name)) ?? {};
    const { ranges } = request.dependency;
    const anyPrerelease = isPeer(request.dependency);
    request.fitting = versions.filter(({ version, parsed }) =>
      ranges.every((range) => range.toSemver({ anyPrerelease })?.test(parsed) ?? tags[range.text] === version),
    );
    // As in the resolver, `*` takes a prerelease where nothing else was released.
    if (request.fitting.length === 0 && ranges.every(({ text }) => text === "*")) request.fitting = [...versions];
    for (const version of request.fitting) version.fits.push(request);
    const offered = request.fitting.filter(({ isOffered }) => isOffered);
    const current = offered.filter(({ isDeprecated }) => !isDeprecated);
    const among = current.length > 0 ? current : offered;
    request.best = among.find(({ version }) => version === tags.latest) ?? among[0];
  }
}

export function manifestOf({ name, version, manifest, isDeprecated }: GraphVersion, fields: JsonObject = {}): Manifest {
  return Manifest.from({ ...(JSON.parse(manifest) as JsonObject), name, version, deprecated: isDeprecated, ...fields });
}

function graphNameOf({ name, versions, tags }: KnownName): GraphName {
  // Ranges are loose, and would parse any other version anew in each test.
  const parsed = versions.map((known) => ({ ...known, name, parsed: new SemVer(known.version, true), fits: [] }));
  return { tags, versions: parsed.sort((a, b) => b.parsed.compare(a.parsed)) };
}

function needsOf(version: GraphVersion): Pick<GraphRequest, "dependency" | "isPlain">[] {
  try {
    const manifest = manifestOf(version);
    const bundled = bundledNames(manifest.json);
    // What is packed into the tarball was installed by the same ranges, so it counts.
    const { dependencies } = bundled.length > 0 ? manifestOf(version, { bundleDependencies: [] }) : manifest;
    const isPlain = ({ slot, visibility, need, when, kinds }: DeclaredDependency): boolean =>
      visibility === "private" && need === "required" && !when && kinds.includes("runtime") && !bundled.includes(slot);
    // One with no range comes from git, a URL or a file.
    const ranged = dependencies.filter(({ ranges }) => ranges.length > 0);
    return ranged.map((dependency) => ({ dependency, isPlain: isPlain(dependency) }));
  } catch (error) {
    if (codeOf(error) === "INVALID_MANIFEST") return [];
    throw error;
  }
}
