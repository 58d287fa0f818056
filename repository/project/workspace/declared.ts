// A manifest's dependencies, after the workspace's catalogs, extensions and peer rules are applied.
import { posix } from "node:path";
import { type DeclaredDependency, isPeer, type Target } from "../../../bundle/dependency.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { readNpmDependencies, readTarget } from "../../../bundle/npm-dependencies.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { isClassicYarn } from "../../../configuration/foreign/package-manager.js";
import { amended } from "../../../resolver/model/requirement.js";
import type { PeerRule, Policy, Selector } from "../policy/policy.js";
import type { Member } from "./member.js";
import { readSpec } from "./spec.js";
import type { Workspace } from "./workspace.js";

const NEEDS_EXPANDING = /^(?:catalog:|patch:|npm:)/;
const FROM_ROOT = "~/";

/** Who wrote a spec: the folder that its paths start from, and the file to name in an error. */
interface Declarer {
  readonly path: string;
  readonly origin: string;
}

export function dependenciesOfMember(
  { manifest, path, linkedBy }: Member,
  workspace: Workspace,
): readonly DeclaredDependency[] {
  const declared = dependenciesUnder(workspace.policy, manifest, path);
  const forRuntime = declared.filter(({ kinds }) => kinds.includes("runtime"));
  // Yarn installs what a linked folder needs to run, and not what its authors need.
  if (linkedBy === "portal" || linkedBy === "link") return forRuntime;

  // For a name in both `dependencies` and `devDependencies`, npm takes the latter's spec. pnpm and Yarn 1 take the
  // former's.
  const specs = new Map(forRuntime.flatMap((entry) => (isPeer(entry) ? [] : [[entry.slot, entry.spec]])));
  const isOverruled = ({ slot, spec, kinds, npm }: DeclaredDependency): boolean =>
    npm &&
    kinds.includes("dev") &&
    (specs.get(slot) ?? spec) !== spec &&
    (workspace.packageManager?.name === "pnpm" || isClassicYarn(workspace.packageManager));
  return declared.filter((entry) => !isOverruled(entry));
}

/**
 * `path` is the manifest's folder. A published manifest has none, and its `catalog:` and `patch:` specs are not
 * expanded.
 */
export function dependenciesUnder(policy: Policy, manifest: Manifest, path?: string): readonly DeclaredDependency[] {
  const extended = withExtensions(manifest, policy);
  const rules = policy.peerRules.filter(({ dependent }) => !dependent || selects(dependent, manifest));
  if (path === undefined && rules.length === 0) return extended;
  return extended.map((entry) => {
    const isOwn = path !== undefined && NEEDS_EXPANDING.test(entry.spec);
    const expanded = isOwn
      ? amended(entry, targetOf(entry.slot, entry.spec, policy, { path, origin: manifest.origin }))
      : entry;
    return isPeer(expanded) ? rules.reduce(underPeerRule, expanded) : expanded;
  });
}

/** Expands a spec: `catalog:` becomes the catalog's entry, and the file of a `patch:` is made to start at the root. */
export function targetOf(slot: string, written: string, policy: Policy, declarer: Declarer): Target {
  const spec = readSpec(slot, written);
  switch (spec?.type) {
    case "range":
      return { name: spec.name, spec: written.trim() || "*", ranges: [spec.range] };
    case "catalog":
      return targetOf(slot, catalogEntry(slot, spec.catalog, policy, declarer), policy, declarer);
    case "patch": {
      const target = targetOf(slot, spec.target, policy, declarer);
      const [file, another] = spec.files;
      if (file === undefined) return target;
      if (another !== undefined) throw invalid(declarer, `${slot} has several patches`, "Join them into one file.");
      const path = file.startsWith(FROM_ROOT) ? file.slice(FROM_ROOT.length) : posix.join(declarer.path, file);
      return { ...target, spec: `${written.slice(0, written.indexOf("#"))}#${FROM_ROOT}${path}` };
    }
    default:
      return readTarget(slot, written);
  }
}

/** The patch file of a spec that `targetOf` gave, from the root. */
export function patchFileIn({ slot, spec }: Pick<DeclaredDependency, "slot" | "spec">): string | undefined {
  const read = spec.startsWith("patch:") ? readSpec(slot, spec) : undefined;
  return read?.type === "patch" ? read.files[0]?.slice(FROM_ROOT.length) : undefined;
}

export function selects({ name, range }: Selector, bundle: Pick<Manifest, "name" | "version">): boolean {
  return name === bundle.name && (range?.includes(bundle.version, { anyPrerelease: true }) ?? true);
}

function catalogEntry(slot: string, catalog: string, { catalogs }: Policy, declarer: Declarer): string {
  const entry = catalogs.get(catalog)?.get(slot);
  if (entry?.trim().startsWith("catalog:") === false) return entry;
  const asked = `${slot} is taken from the catalog ${quote(catalog)}`;
  if (entry !== undefined) throw invalid(declarer, `${asked}, whose entry names a catalog again`);
  if (catalogs.has(catalog)) throw invalid(declarer, `${asked}, which has no entry for it`);
  const hint = catalogs.size > 0 ? `The catalogs are ${[...catalogs.keys()].join(", ")}.` : undefined;
  throw invalid(declarer, `${asked}, but there is no such catalog`, hint);
}

function withExtensions(manifest: Manifest, { extensions }: Policy): readonly DeclaredDependency[] {
  return extensions.reduce((declared, extension) => {
    if (!selects(extension, manifest)) return declared;
    const added = readNpmDependencies(extension.fields, false);
    const isTwin = (a: DeclaredDependency, b: DeclaredDependency): boolean =>
      a.slot === b.slot && a.visibility === b.visibility;
    // An extension's `peerDependenciesMeta` may make a peer optional that the bundle has already.
    const own = declared.map((entry) =>
      added.some((each) => isTwin(each, entry) && each.need === "if-present")
        ? amended(entry, { need: "if-present" })
        : entry,
    );
    const lacking = added.filter((entry) => !declared.some((each) => isTwin(each, entry)));
    // Of two entries for a name the later wins, and a dependency wins over a peer.
    return [...lacking.filter(isPeer), ...own, ...lacking.filter((entry) => !isPeer(entry))];
  }, manifest.dependencies);
}

function underPeerRule(
  peer: DeclaredDependency,
  { peer: pattern, allowed, mayBeMissing }: PeerRule,
): DeclaredDependency {
  if (!matchesName([pattern], peer.slot)) return peer;
  const [range] = peer.ranges;
  const isWidened = allowed !== undefined && range !== undefined && range.tag === undefined;
  const wider = isWidened ? VersionRange.fromNpm(allowed === "*" ? allowed : `${range.text} || ${allowed}`) : undefined;
  return amended(peer, {
    ...(wider && { spec: wider.text, ranges: [wider] }),
    ...(mayBeMissing && { need: "if-present" }),
  });
}

function invalid({ origin }: Declarer, reason: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_MANIFEST", `${origin}: ${reason}`, { hint });
}
