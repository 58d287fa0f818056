// A lock has neither the ranges of bundles nor the versions that it passed over. This finds them with no request.
import { type Dependency, isPeer } from "../../../bundle/dependency.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { compareVersions, isPrerelease, newestFirst } from "../../../bundle/versions/version.js";
import { PromiseCache } from "../../../concurrency/promise-cache.js";
import { reasonFrom, remarkOf } from "../../../resolver/explain/reasons.js";
import type { NeedsFact, Reason } from "../../../resolver/model/fact.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { DeclaredRanges } from "../../layout/stray-imports.js";
import { expandPlatform } from "../lock/inputs.js";
import { versionOf } from "../lock/lock.js";
import { declarationsUnder } from "../workspace/declarations.js";
import { ifKnown, KnownBundles } from "./known-bundles.js";
import type { LockedProject } from "./locked-project.js";
import { dependentsIn, type MemberGraph, type ReachedNode } from "./member-graph.js";
import type { ExplainedNode } from "./report.js";
import { shownSourceOf } from "./sources.js";

const TO_FIND_OUT = "`rookery why --resolve` asks the storages.";

export class LockedReasons {
  readonly #known: KnownBundles;
  readonly #declarations: DeclaredRanges;
  readonly #dependents: ReadonlyMap<ReachedNode, readonly ReachedNode[]>;
  readonly #declared = new PromiseCache<readonly Dependency[] | undefined>("all");
  #resolution: Promise<Resolution | undefined> | undefined;

  constructor(
    private readonly project: LockedProject,
    graph: MemberGraph,
  ) {
    this.#known = new KnownBundles(project.open);
    this.#declarations = declarationsUnder(project.lock.overrides ?? [], project.open.workspace);
    this.#dependents = dependentsIn(graph.nodes);
  }

  /** The specs by which a dependent asks for a node. Empty if they are not known. */
  async askedBy(dependent: ReachedNode, target: ReachedNode): Promise<string> {
    const asked = await this.#dependenciesOn(dependent, target);
    const words = asked.map((dependency) => {
      const [slot, spec] = [dependency.slot, withoutCredentials(dependency.spec)];
      if (dependent.locked.unmet?.includes(slot)) return `unmet peer, needs ${spec}`;
      return target.member || !excludes(dependency, versionOf(target.locked))
        ? spec
        : `${spec}, which it does not meet`;
    });
    return words.join("; ");
  }

  async whyNotNewer(node: ReachedNode): Promise<Pick<ExplainedNode, "notNewer" | "listing">> {
    if (node.member) return { notNewer: [], listing: "current" };
    const source = shownSourceOf(node.locked);
    if (source !== undefined) return { notNewer: [remarkOf(`It is locked to ${source}.`)], listing: "unknown" };

    const listed = await this.#known.listingOf(node.locked);
    if (!listed) {
      const unknown = `Whether there is a newer release is not known, as no listing of it is cached. ${TO_FIND_OUT}`;
      return { notNewer: [remarkOf(unknown)], listing: "unknown" };
    }
    const listing = this.#known.layerOf(node.locked)?.settings.type === "server" ? "cached" : "current";
    const newer = newestFirst(listed.versions).filter((each) => compareVersions(each, versionOf(node.locked)) > 0);
    if (newer.length === 0) return { notNewer: [], listing };
    const resolved = (await this.#resolved())?.why(node.id.toString()).find((each) => each.node.key === node.key);
    const notNewer = resolved?.notNewer ?? (await this.#reasonsInRanges(node, newer));
    return { notNewer: notNewer.map(({ reason, facts }) => ({ reason, facts })), listing };
  }

  /** Where every listing is cached, the resolver itself says why it keeps what is locked. */
  #resolved(): Promise<Resolution | undefined> {
    const { open, lock } = this.project;
    const platforms = lock.platforms?.flatMap(expandPlatform) ?? "all";
    return (this.#resolution ??= ifKnown(async () => {
      const { resolveProject } = await import("../resolve/resolve-project.js");
      return resolveProject(open.context, { platforms, unaided: true });
    }));
  }

  /** What the dependents' ranges alone tell. `newer` is newest first. */
  async #reasonsInRanges(node: ReachedNode, newer: readonly string[]): Promise<Reason[]> {
    const version = versionOf(node.locked);
    let fitting = newer.filter((each) => isPrerelease(version) || !isPrerelease(each));
    const [newest] = fitting;
    if (newest === undefined) return [];
    const reasons = new Map<string, Reason>();
    for (const dependent of new Set(this.#dependents.get(node))) {
      for (const dependency of await this.#dependenciesOn(dependent, node)) {
        if (excludes(dependency, version) || !excludes(dependency, newest)) continue;
        const { reason, facts } = reasonFrom([needOf(dependent, dependency)]);
        reasons.set(reason, { reason: `${reason} The newest, ${newest}, is outside that range.`, facts });
        fitting = fitting.filter((each) => !excludes(dependency, each));
      }
    }
    const [untried] = fitting;
    if (untried === undefined) return [...reasons.values()];
    const unknown = `No range that is known rules out ${untried}, but whether it would resolve is not known.`;
    return [...reasons.values(), remarkOf(`${unknown} ${TO_FIND_OUT}`)];
  }

  async #dependenciesOn(dependent: ReachedNode, target: ReachedNode): Promise<Dependency[]> {
    const edges = [...dependent.dependencies.values()].filter(({ node }) => node === target);
    if (dependent.member) return edges.flatMap(({ declared }) => declared ?? []);
    const declared = await this.#declared.get(dependent.key, async () => {
      const { locked } = dependent;
      const manifest = (await this.#known.listedManifestOf(locked)) ?? (await this.#known.contentOf(locked))?.manifest;
      return manifest && ifKnown(() => this.#declarations.dependenciesOf(manifest));
    });
    return edges.flatMap(({ slot }) => declared?.findLast((each) => each.slot === slot) ?? []);
  }
}

function excludes({ ranges }: Dependency, version: string): boolean {
  return ranges.some((range) => range.tag === undefined && !range.includes(version, { anyPrerelease: true }));
}

function needOf({ id, member }: ReachedNode, dependency: Dependency): NeedsFact {
  const { slot, spec, visibility, need } = dependency;
  const version = id.version ?? "";
  return {
    kind: "needs",
    bundle: id.packageName,
    versions: member ? [] : [[version, version]],
    dependency: slot,
    range: spec,
    visibility,
    need,
    peer: isPeer(dependency),
    overridden: "overridden" in dependency && dependency.overridden === true,
  };
}
