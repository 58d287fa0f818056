// Runs in a thread of its own: finds the bundles of this server that can reach a spec. Ranges say which can. They also
// say which do today, except where peers, shared copies or a missing version may change a choice: there the resolver does.
import valid from "semver/functions/valid.js";
import { type DeclaredDependency, isPeer } from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import type { ThreadJobContext } from "../../concurrency/thread-worker.js";
import { DependencyUtils } from "../../resolver/dependency-utils.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import type { Candidate, CandidateSource, Listing } from "../../resolver/model/source.js";
import { VersionPattern } from "../upstream/block-list.js";
import type { KnownName, KnownVersion, Reached, ReachHost, ReachInput } from "./messages.js";
import { type GraphName, type GraphRequest, type GraphVersion, manifestOf, RangeGraph } from "./range-graph.js";

/** The first step of a shortest path, which has no `next` if `end` comes next or is the version itself. */
interface PathStep {
  readonly next: GraphVersion | undefined;
  readonly end: string;
}

type Steps = ReadonlyMap<GraphVersion, PathStep>;

const MAX_PATH_LENGTH = 32;
/** So that one hard resolution does not take the time of all. */
const MAX_SEARCH_MS = 1000;

export async function reach(
  { spec, resolverMs }: ReachInput,
  { host }: ThreadJobContext<ReachHost>,
): Promise<Reached[]> {
  const pattern = new VersionPattern(spec);
  const graph = new RangeGraph(await readLocal(() => host.call("nextLocal")), (name) => host.call("upstream", name));
  await graph.explore();
  const requests = [...graph.requests.values()];
  const isTarget = ({ name, version }: GraphVersion): boolean =>
    pattern.coversName(name) && pattern.coversVersion(version);
  const versions = [...new Set([...graph.local, ...requests.flatMap(({ fitting }) => fitting)])];
  const targets = versions.filter(isTarget).map((version): [GraphVersion, string] => [version, idOf(version)]);
  const unlisted = requests
    .filter(({ dependency, fitting }) => !fitting.some(isTarget) && allows(dependency, pattern))
    .flatMap(({ dependency: { name }, askers }) =>
      askers.map((asker): [GraphVersion, string] => [asker, `${name}@${pattern.range?.raw ?? "*"}`]),
    );

  const possible = stepsTo([...targets, ...unlisted], () => true);
  const likely = stepsTo(targets, isBest);
  const { settled, unsound } = certaintiesIn(requests);
  const certain = stepsTo(targets, (request, version) => settled.has(request) && isBest(request, version));
  const open = stepsTo(targets, (request, version) =>
    settled.has(request) ? isBest(request, version) : version.isOffered,
  );
  const circular = namesBelowCycles(requests);
  const source = sourceOf(graph);
  const deadline = performance.now() + resolverMs;
  const reached = new Map<GraphVersion, Reached>();
  const affected = graph.local.filter((version) => possible.has(version));
  for (const root of newestOfEachFirst(affected)) {
    // Where a cycle leads back to its name, the root stands in for the best version.
    const mayStandIn = circular.has(root.name) && root.fits.some(({ best }) => best !== root);
    const isCertain = isTarget(root) || (certain.has(root) && !unsound.has(root) && !mayStandIn);
    const isDoubtful = (open.has(root) || mayStandIn) && !isCertain;
    const resolved = isDoubtful ? await resolvedPath(root, source, pattern, deadline) : undefined;
    const today = resolved ?? (likely.has(root) ? pathOf(root, isCertain ? certain : likely) : []);
    const path = today.length > 0 ? today : pathOf(root, possible);
    const { name, version } = root;
    reached.set(root, { name, version, resolves: today.length > 0, isEstimate: isDoubtful && !resolved, path });
  }
  return affected.flatMap((version) => reached.get(version) ?? []);
}

async function readLocal(next: () => Promise<KnownName[]>): Promise<KnownName[]> {
  const names = new Map<string, KnownName & { versions: KnownVersion[] }>();
  for (let page = await next(); page.length > 0; page = await next()) {
    for (const { name, tags, versions } of page) {
      const earlier = names.get(name);
      if (earlier) earlier.versions.push(...versions);
      else names.set(name, { name, tags, versions: [...versions] });
    }
  }
  return [...names.values()];
}

/** Whether a version of the spec would fit, though none is listed. A tag may have named any. */
function allows(dependency: DeclaredDependency, pattern: VersionPattern): boolean {
  if (!pattern.coversName(dependency.name)) return false;
  const { range: wanted } = pattern;
  const exact = valid(wanted?.range ?? "");
  return dependency.ranges.every((written) => {
    const range = written.toSemver({ anyPrerelease: isPeer(dependency) });
    return !range || !wanted || (exact === null ? range.intersects(wanted) : range.test(exact));
  });
}

function isBest(request: GraphRequest, version: GraphVersion): boolean {
  return request.best === version;
}

/** Walks back from `ends` to all that lead to them, breadth first. */
function stepsTo(ends: readonly [GraphVersion, string][], leadsTo: typeof isBest): Steps {
  const steps = new Map<GraphVersion, PathStep>();
  for (const [version, end] of ends) if (!steps.has(version)) steps.set(version, { next: undefined, end });
  const followed = new Set<GraphRequest>();
  for (const [next, { end }] of steps) {
    for (const request of next.fits) {
      if (followed.has(request) || !leadsTo(request, next)) continue;
      followed.add(request);
      for (const asker of request.askers) if (!steps.has(asker)) steps.set(asker, { next, end });
    }
  }
  return steps;
}

/**
 * A request is `settled` if the resolver has no cause to take other than its best version. A version is `unsound` if the
 * best versions lead from it to a request that nothing fits, so that it may have no resolution.
 */
function certaintiesIn(requests: readonly GraphRequest[]): { settled: ReadonlySet<GraphRequest>; unsound: Steps } {
  const unmet = requests.filter(({ best, dependency }) => !best && dependency.need === "required");
  const lacking = unmet.flatMap(({ askers }) => askers.map((asker): [GraphVersion, string] => [asker, ""]));
  const unsound = stepsTo(lacking, isBest);
  const chosen = new Set(requests.map(({ best }) => best));
  const isPublic = ({ dependency }: GraphRequest): boolean => dependency.visibility === "public";
  const peersByName = new Map<string, number>();
  for (const {
    dependency: { name },
  } of requests.filter(isPublic))
    peersByName.set(name, (peersByName.get(name) ?? 0) + 1);

  function isSettled({ isPlain, best, fitting }: GraphRequest): boolean {
    if (!isPlain || !best || unsound.has(best) || best.needs?.some(isPublic)) return false;
    const suitsAllPeers = best.fits.filter(isPublic).length === (peersByName.get(best.name) ?? 0);
    // The resolver takes a copy that it has chosen already, in place of a newer one.
    return suitsAllPeers && !fitting.some((version) => version !== best && chosen.has(version));
  }
  return { settled: new Set(requests.filter(isSettled)), unsound };
}

/** Takes away each name that no other needs, until only the cycles and what they need are left. */
function namesBelowCycles(requests: readonly GraphRequest[]): Set<string> {
  const needs = new Map<string, string[]>();
  const askerCounts = new Map<string, number>();
  for (const { askers, dependency } of requests) {
    askerCounts.set(dependency.name, (askerCounts.get(dependency.name) ?? 0) + askers.length);
    for (const { name } of askers) if (!needs.get(name)?.push(dependency.name)) needs.set(name, [dependency.name]);
  }
  const unneeded = [...needs.keys()].filter((name) => !askerCounts.has(name));
  for (const name of unneeded) {
    for (const needed of needs.get(name) ?? []) {
      const left = (askerCounts.get(needed) ?? 0) - 1;
      if (left > 0) askerCounts.set(needed, left);
      else if (askerCounts.delete(needed)) unneeded.push(needed);
    }
  }
  return new Set(askerCounts.keys());
}

/** If the resolver's time runs out, it is the old versions that go without. */
function newestOfEachFirst(versions: readonly GraphVersion[]): GraphVersion[] {
  const ages = new Map<string, number>();
  const aged = versions.map((version) => {
    const age = ages.get(version.name) ?? 0;
    ages.set(version.name, age + 1);
    return { version, age };
  });
  return aged.sort((a, b) => a.age - b.age).map(({ version }) => version);
}

function pathOf(root: GraphVersion, steps: Steps): string[] {
  const path: string[] = [];
  let version: GraphVersion | undefined = root;
  for (; version && path.length < MAX_PATH_LENGTH; version = steps.get(version)?.next) path.push(idOf(version));
  const end = steps.get(root)?.end ?? "";
  if (path.at(-1) === end) return path;
  return version && idOf(version) !== end ? [...path, "…", end] : [...path, end];
}

/** Empty if the resolution lacks the spec, or if there is none. Undefined if the resolver could not tell in time. */
async function resolvedPath(
  root: GraphVersion,
  source: CandidateSource,
  pattern: VersionPattern,
  deadline: number,
): Promise<string[] | undefined> {
  const timeoutMs = Math.min(Math.floor(deadline - performance.now()), MAX_SEARCH_MS);
  if (timeoutMs <= 0) return undefined;
  try {
    const options = { platforms: "all", withoutSuggestions: true, timeoutMs } as const;
    return pathIn(await DependencyUtils.satisfyDependencyDomain(idOf(root), source, options), pattern);
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return error.code === "UNSATISFIABLE" ? [] : undefined;
  }
}

function pathIn({ root }: Resolution, pattern: VersionPattern): string[] {
  const paths = new Map([[root, [idOf(root.manifest)]]]);
  for (const [{ manifest, dependencies }, path] of paths) {
    if (pattern.coversName(manifest.name) && pattern.coversVersion(manifest.version)) return path;
    for (const { node } of dependencies.values()) if (!paths.has(node)) paths.set(node, [...path, idOf(node.manifest)]);
  }
  return [];
}

/** All resolutions share its listings and manifests. */
function sourceOf(graph: RangeGraph): CandidateSource {
  const listings = new WeakMap<GraphName, Listing>();
  return {
    async list(name) {
      const known = await graph.name(name);
      if (known && !listings.has(known)) listings.set(known, listingOf(known));
      return known && listings.get(known);
    },
  };
}

function listingOf({ versions, tags }: GraphName): Listing {
  const offered = new Map(versions.filter(({ isOffered }) => isOffered).map((each) => [each.version, each]));
  const candidates = new Map<string, Candidate>();
  function candidate(version: string): Candidate {
    const known = offered.get(version);
    if (!known) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no version ${version}`);
    const made = candidates.get(version) ?? { manifest: manifestOf(known) };
    candidates.set(version, made);
    return made;
  }
  return { versions: [...offered.keys()], tags, candidate };
}

function idOf({ name, version }: { readonly name: string; readonly version: string }): string {
  return `${name}@${version}`;
}
