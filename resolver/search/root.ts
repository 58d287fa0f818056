import { type Dependency, selectDependencies } from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { type BundleSpec, parseSpec } from "../../bundle/spec.js";
import type { ResolveOptions } from "../model/options.js";
import { Overrides, type OverrideSource } from "../model/overrides.js";
import type { Pick } from "../model/preferences.js";
import { declaredIn, type Release, ReleaseList, Variant } from "../model/release.js";
import type { SpecsOrManifest } from "../model/source.js";
import { NOTHING, only } from "../model/value-set.js";
import { type ExternalBundle, slotOfMember } from "../model/workspace-source.js";
import type { SearchContext } from "../scope/problem.js";

/**
 * A project's manifest; a spec such as `acme.lint@^1` or an identifier, whose bundle is then the root; or a list of specs
 * and identifiers.
 */
export type Root = string | BundleIdentifier | readonly (string | BundleIdentifier)[] | Manifest | JsonObject;

/** Changes to what was asked, to try whether they would give an answer. */
export interface Variation {
  readonly rewrite?: (dependency: Dependency) => Dependency;
  readonly overrides?: unknown;
}

/** The bundles that could be the root node, best first. Only a spec has more than one. */
export type RootCandidates = (variation?: Variation) => Iterable<Variant>;

export async function readRoot(
  root: SpecsOrManifest,
  options: ResolveOptions<never>,
  { candidates, preferences, locked, trace }: SearchContext,
): Promise<RootCandidates> {
  const { limits } = options;
  const lent = (typeof root !== "string" && options.lent) || new Map<string, ExternalBundle>();
  for (const [slot, bundle] of lent) candidates.lend(slot, bundle);
  const specs = specsIn(root).map((text) => parseSpec(text, limits?.rangeDepth));
  const lookedUp = specs.filter(({ name }) => !lent.has(name));
  // All names are requested at once, and then checked in written order, so that the error does not depend on timing.
  await Promise.allSettled(lookedUp.map(async ({ name }) => candidates.list(name, candidates.rootContext)));
  const lists: ReleaseList[] = [];
  for (const spec of lookedUp) {
    const list = await candidates.list(spec.name, candidates.rootContext);
    if (!list || list.offeredFor({ ranges: [spec.range], locked: locked.ofSpec(spec) }) === NOTHING) {
      trace?.unmatched(spec.name, spec.range, list, isList(root) ? manifestOf([], lent, limits).id : undefined);
      throw notFound(spec, list);
    }
    lists.push(list);
  }

  const [[spec], [list]] = [specs, lists];
  if (typeof root === "string" && spec && list) {
    trace?.noteRootRange(spec.range);
    return function* (variation = {}) {
      const kept = locked.ofSpec(spec);
      let left = list.offeredFor({ ranges: [spec.range], locked: kept });
      const next = (): Pick | undefined => preferences.pick(list, left & list.addressed(kept) || left);
      for (let pick; (pick = next()); left &= ~only(pick.release.position)) {
        yield asRoot(pick.release, options.kinds ?? ["runtime"], options, variation);
      }
    };
  }

  const manifest = isList(root) ? manifestOf(specs, lent, limits) : toProject(root, limits);
  const listing = { versions: [manifest.version], candidate: () => ({ manifest }) };
  const release = new ReleaseList(
    manifest.name,
    listing,
    candidates.rootContext,
    candidates.selection,
    undefined,
    true,
  ).at(0);
  return (variation = {}) => [asRoot(release, candidates.selection.projectKinds, options, variation)];
}

function asRoot(
  release: Release,
  kinds: readonly string[],
  options: ResolveOptions<never>,
  variation: Variation,
): Variant {
  const manifest = release.candidate?.manifest;
  const { selection } = release.list;
  const { workspace } = selection;
  const declared = manifest ? declaredIn(release.list, manifest) : [];
  const sources: OverrideSource[] = [variation.overrides, options.overrides].map((rules) => ({
    rules,
    origin: "The overrides option",
    code: "INVALID_CONFIGURATION",
  }));
  if (manifest?.isProject) {
    for (const rules of workspace?.overrides ?? [manifest.json.overrides ?? undefined]) {
      sources.push({ rules, origin: manifest.origin, code: "INVALID_MANIFEST" });
    }
  }
  const overrides = Overrides.read(sources, declared, manifest?.isProject ?? false, workspace?.targetOf);
  // If a cycle leads back to a root that resolves like any other bundle, it is the same node.
  const isOrdinary = !manifest?.isProject && kinds.toSorted().join() === selection.kinds.toSorted().join();
  if (isOrdinary && !variation.rewrite) return release.under(overrides);
  const dependencies = selectDependencies(declared, kinds, selection.platform, selection.platforms);
  const own = variation.rewrite ? dependencies.map(variation.rewrite) : dependencies;
  return new Variant(release, overrides, [...own, ...Array.from(workspace?.members ?? [], dependencyOnMember)]);
}

function dependencyOnMember([path, { manifest }]: [string, ExternalBundle]): Dependency {
  const target = { name: manifest.name, spec: path, ranges: [] };
  return { slot: slotOfMember(path), ...target, visibility: "private", need: "required", npm: false };
}

function notFound({ name, range }: BundleSpec, list: ReleaseList | undefined): RookeryError {
  if (!list) return new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle named ${name}`);
  const { newest } = list;
  const where = list.listing.storage === undefined ? "" : ` in the storage ${list.listing.storage}`;
  return new RookeryError("BUNDLE_NOT_FOUND", `No version of ${name}${where} matches ${range.text}`, {
    hint: newest && `The newest is ${newest}.`,
  });
}

function toProject(root: unknown, limits: Limits | undefined): Manifest {
  if (root instanceof Manifest && root.isProject) return root;
  return Manifest.ofProject(root instanceof Manifest ? root.json : root, { origin: "The root manifest", limits });
}

/** A list is a nameless project with these private dependencies, in this order, and it shares what is lent. */
function manifestOf(
  specs: readonly BundleSpec[],
  lent: ReadonlyMap<string, ExternalBundle>,
  limits: Limits | undefined,
): Manifest {
  const dependencies = new Map<string, JsonObject[]>();
  for (const { name, range } of specs) {
    dependencies.set(name, [...(dependencies.get(name) ?? []), { range: range.text, private: true }]);
  }
  for (const [slot, { manifest }] of lent) {
    dependencies.set(slot, [...(dependencies.get(slot) ?? []), { range: manifest.version }]);
  }
  return Manifest.ofProject({ rookery: { dependencies: Object.fromEntries(dependencies) } }, { limits });
}

export function specsIn(root: SpecsOrManifest): readonly string[] {
  if (typeof root === "string") return [root];
  return isList(root) ? root : [];
}

function isList(root: SpecsOrManifest): root is readonly string[] {
  return Array.isArray(root);
}
