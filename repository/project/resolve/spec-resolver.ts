import { existsSync } from "node:fs";
import { join } from "node:path";
import type { DeclaredDependency, Target } from "../../../bundle/dependency.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { COMMIT_PREFIX, isStored, type LockedEdges } from "../../../resolver/model/locked-edges.js";
import type { OverrideRules } from "../../../resolver/model/overrides.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { ExternalBundle, WorkspaceSource } from "../../../resolver/model/workspace-source.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { LookupResolveOptions } from "../../../storage/lookup-source.js";
import type { ResolveOptions } from "../../options.js";
import type { ProjectContext } from "../context.js";
import { dependenciesOfMember, dependenciesUnder, targetOf } from "../workspace/declared.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import {
  describeMembers,
  describeNeed,
  meets,
  memberNamedBy,
  onlyOf,
  type Requester,
} from "../workspace/member-links.js";
import { withOtherKinds } from "../workspace/other-kinds.js";
import { folderOfSource, pathIn, type PathSpec } from "../workspace/path-spec.js";
import { withRookeryLent } from "../workspace/rookery-peer.js";
import { readSpec, type RemoteSpec, type Spec } from "../workspace/spec.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ExternalBundles } from "./external-bundles.js";

export type WorkspaceSearchOptions = ResolveOptions & Pick<LookupResolveOptions, "reusesListings" | "narrow">;

/** One resolution for all members. It writes no file of the workspace. */
export function resolveWorkspace(
  context: ProjectContext,
  { root, policy }: Workspace,
  source: SpecResolver,
  lockedEdges: LockedEdges | undefined,
  options: WorkspaceSearchOptions,
): Promise<Resolution<BundleLookup>> {
  const targets = new Set(lockedEdges?.edges.map(({ to }) => to));
  return context.resolve(root.manifest, {
    ...options,
    lenientPeers: options.lenientPeers ?? (policy.lenientPeers && !options.strictPeers),
    workspace: source,
    lockedEdges,
    minimumAge: policy.minimumAge,
    isLocked: (name, version) => targets.has(`${name}@${version}`),
    unaided: options.unaided ?? options.reusesListings,
  });
}

/** Whether a storage's version is resolved as if it lacked this dependency. */
export type SkipsDependency = (manifest: Manifest, slot: string) => boolean;

interface SpecOptions {
  readonly shown?: ReadonlySet<string> | undefined;
  readonly otherKinds?: boolean;
  readonly skips?: SkipsDependency | undefined;
}

/** A workspace as the resolver sees it. It says what each spec leads to, where that is not a storage. */
export class SpecResolver implements WorkspaceSource {
  readonly root: ExternalBundle;
  readonly members: ReadonlyMap<string, ExternalBundle>;
  readonly overrides: readonly OverrideRules[];
  readonly addPeers: boolean;
  readonly shown: ReadonlySet<string> | undefined;
  /** For specs that led somewhere that their author may not expect. */
  readonly warnings = new Set<string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly externals: ExternalBundles,
    /** The hash that each address is locked to. */
    private readonly hashes: ReadonlyMap<string, readonly string[]>,
    private readonly options: SpecOptions,
  ) {
    this.shown = options.shown;
    const externalOf = ({ manifest, folder, path }: Member): ExternalBundle => ({
      manifest,
      folder,
      locator: { type: "link", path },
    });
    this.root = externalOf(workspace.root);
    const others = workspace.members.slice(1);
    this.members = new Map(others.map((each) => [each.path, { ...externalOf(each), member: workspace.labelOf(each) }]));
    this.overrides = workspace.policy.overrides;
    this.addPeers = workspace.policy.addPeers;
  }

  dependenciesOf(manifest: Manifest, external: ExternalBundle | undefined): readonly DeclaredDependency[] {
    const member = this.#memberOf(external);
    const written = member
      ? dependenciesOfMember(member, this.workspace)
      : dependenciesUnder(this.workspace.policy, manifest, this.#requesterOf(external)?.path);
    const declared = manifest.rookery.tasks.size > 0 ? withRookeryLent(written) : written;
    const { otherKinds, skips } = this.options;
    const all = otherKinds ? withOtherKinds(manifest, member !== undefined, declared) : declared;
    return skips && !external ? all.filter(({ slot }) => !skips(manifest, slot)) : all;
  }

  readonly targetOf = (slot: string, spec: string): Target =>
    targetOf(slot, spec, this.workspace.policy, { path: ROOT_PATH, origin: this.workspace.root.manifest.origin });

  externalFor(
    requirement: Requirement,
    dependent: ExternalBundle | undefined,
  ): Promise<ExternalBundle> | ExternalBundle | undefined {
    const { slot, spec: text, ranges, overridden } = requirement;
    const own = this.#requesterOf(dependent);
    if (ranges.length > 0) return this.#byRange(requirement, dependent, own);

    // The user's own files may ask for anything. A published bundle gets only what a lock or a setting lets it have.
    const requester = overridden ? this.#requesterOf(this.root) : own;
    const spec = specUnderPatch(slot, text);
    if (spec?.type === "git" || spec?.type === "url") {
      const isAllowed = requester ?? requirement.locked ?? matchesName(this.workspace.policy.allowRemote, slot);
      return isAllowed ? this.#remote(requirement, spec) : undefined;
    }
    if (!requester) return undefined;
    if (spec?.type === "member") return this.#externalOf(memberNamedBy(this.workspace, requirement, spec, requester));
    if (spec?.type === "path") return this.#unlessAbsent(requirement, this.#byPath(requirement, spec, requester));
    const message = `${requester.label} needs ${slot} ${quote(withoutCredentials(text))}, which is no spec that Rookery knows`;
    throw new RookeryError("INVALID_MANIFEST", message, {
      hint: "A spec is a range, a tag, npm:, workspace:, catalog:, patch:, a path, a git address or a URL.",
    });
  }

  /** The member that a plain range means, if any. What the lock chose wins. */
  #byRange(
    requirement: Requirement,
    dependent: ExternalBundle | undefined,
    own: Requester | undefined,
  ): ExternalBundle | undefined {
    const { name, spec, ranges, locked = [], visibility } = requirement;
    const { workspace } = this;
    const fits = (member: Member): boolean => ranges.every((range) => meets(member, range));
    const kept = locked.flatMap((to) => (to.startsWith("link:") && workspace.at(to.slice("link:".length))) || []);
    const linked = kept.find((member) => visibility === "public" || (member.name === name && fits(member)));
    const { linkMembers } = workspace.policy;
    // If a peer is locked both to a member and to a storage's version, the member came from a dependent and not from
    // this range. That does not hold where every plain range may mean a member.
    const isHandedDown = visibility === "public" && locked.some(isStored) && linkMembers !== "deep";
    if (linked && !isHandedDown) return this.#externalOf(linked);

    const self = this.#memberOf(dependent);
    const named = workspace.named(name).filter((member) => member !== self);
    if (named.length === 0 || /^(?:npm|patch):/.test(spec) || locked.some(isStored)) return undefined;
    const mayLink = linkMembers === "deep" || (linkMembers === "direct" && own !== undefined);
    const member = mayLink
      ? onlyOf(named.filter(fits), requirement, own ?? { path: ROOT_PATH, label: "A bundle" })
      : undefined;
    if (member) return this.#externalOf(member);
    if (!own || !self) return undefined;

    const mismatch = `${describeNeed(own, requirement)}, and ${describeMembers(named)}`;
    const isPrivate = named.some(({ manifest }) => manifest.json.private === true);
    if (mayLink && isPrivate) {
      throw new RookeryError("UNSATISFIABLE", `${mismatch}, which is private`, {
        hint: `Change the range, so that no stranger's package stands in for it. To mean a server's, write npm:${name}@${spec}.`,
      });
    }
    if (mayLink) this.warnings.add(`${mismatch}, so a server's version is taken`);
    else if (isPrivate)
      this.warnings.add(`${mismatch}, but a server's version is taken: only workspace: means a member here`);
    return undefined;
  }

  async #byPath({ slot, locked = [] }: Requirement, spec: PathSpec, requester: Requester): Promise<ExternalBundle> {
    const { workspace } = this;
    const path = pathIn(spec, workspace.folder, requester.path);
    const member = workspace.at(path);
    // `file:` means a copy, except where npm would link: if the lock has a link, or for a member of an npm-style
    // workspace.
    const linksMember = member !== undefined && workspace.policy.linkMembers === "deep" && workspace.members.length > 1;
    const isLink =
      spec.protocol !== "file" || locked.includes(`link:${path}`) || (linksMember && !locked.includes(`file:${path}`));
    if (!isLink) return this.externals.at({ type: "file", path }, slot);
    if (member) return this.#externalOf(member);

    const asked = `${requester.label} needs ${slot} ${spec.protocol}:${spec.path}`;
    if (!existsSync(join(workspace.folder, path))) {
      // pnpm and Yarn link to a folder that a build has yet to make.
      const message = `${asked}, but there is no folder at ${join(workspace.folder, path)}`;
      if (workspace.members.length === 1 && !locked.includes(`link:${path}`))
        throw new RookeryError("BUNDLE_NOT_FOUND", message);
      this.warnings.add(message);
    } else if (spec.protocol !== "link") this.warnings.add(`${asked}, which is linked without its own dependencies`);
    return this.externals.at({ type: "link", path }, slot);
  }

  /** One that is locked must be there even if it is optional, since to leave it out would lose its hash or commit. */
  #remote(requirement: Requirement, spec: RemoteSpec): Promise<ExternalBundle> {
    const { slot, locked = [] } = requirement;
    if (spec.type === "url") {
      const hash = this.hashes.get(spec.url)?.[0];
      const reading = this.externals.at(spec, slot, hash);
      return hash === undefined ? this.#unlessAbsent(requirement, reading) : reading;
    }
    // Only the commit is taken from the lock, so a lock cannot point a dependency at another repository.
    const commit = locked.find((to) => to.startsWith(COMMIT_PREFIX))?.slice(COMMIT_PREFIX.length);
    const pinned =
      commit === undefined ? spec : { repository: spec.repository, ref: commit, directory: spec.directory };
    const reading = this.externals.commitOf(pinned).then((locator) => this.externals.at(locator, slot));
    return commit === undefined ? this.#unlessAbsent(requirement, reading) : reading;
  }

  #unlessAbsent({ slot, need }: Requirement, reading: Promise<ExternalBundle>): Promise<ExternalBundle> {
    return need === "optional" ? this.externals.ifPresent(slot, reading) : reading;
  }

  #externalOf({ path }: Member): ExternalBundle {
    return this.members.get(path) ?? this.root;
  }

  #memberOf(external: ExternalBundle | undefined): Member | undefined {
    return external?.locator?.type === "link" ? this.workspace.at(external.locator.path) : undefined;
  }

  /** Who declares a dependency, if that is a member or a path. Undefined for a bundle that somebody else wrote. */
  #requesterOf(external: ExternalBundle | undefined): Requester | undefined {
    const member = this.#memberOf(external);
    if (member) return { path: member.path, label: this.workspace.labelOf(member) };
    if (external?.locator?.type !== "file") return undefined;
    return {
      path: folderOfSource(this.workspace.folder, external.locator.path),
      label: `file:${external.locator.path}`,
    };
  }
}

function specUnderPatch(slot: string, text: string): Spec | undefined {
  const spec = readSpec(slot, text);
  return spec?.type === "patch" ? readSpec(slot, spec.target) : spec;
}
