import { join } from "node:path";
import type { Limits } from "../../../bundle/limits.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { PackageManager } from "../../../configuration/foreign/package-manager.js";
import { TrackedReads } from "../../../configuration/reads.js";
import { memberPathsIn, workspaceRootOf } from "../../../configuration/workspace-root.js";
import { detectPackageManager } from "../policy/package-manager.js";
import type { Policy } from "../policy/policy.js";
import { defaultPolicy, readPolicy } from "../policy/read.js";
import { readProjectManifest } from "./manifest.js";
import { type Member, memberAt, ROOT_PATH } from "./member.js";

/** A root folder, its members and their settings. A plain project is a workspace of one. */
export class Workspace {
  readonly root: Member;
  readonly #byPath: ReadonlyMap<string, Member>;
  readonly #byName = new Map<string, Member[]>();
  #detected: { readonly packageManager: PackageManager | undefined } | undefined;

  private constructor(
    /** The root first, and then by path. */
    readonly members: readonly [Member, ...Member[]],
    readonly policy: Policy,
    /** Every file and pattern that it was read from. */
    readonly reads: TrackedReads,
  ) {
    [this.root] = members;
    this.#byPath = new Map(members.map((member) => [member.path, member]));
    for (const member of members.slice(1)) {
      const { name, linkedBy } = member;
      if (name !== undefined && !linkedBy) this.#byName.set(name, [...this.named(name), member]);
    }
  }

  /** `folder` is a root, as `workspaceRootOf` finds it. */
  static read(folder: string, limits: Limits): Workspace {
    const reads = new TrackedReads();
    // Called for its reads: a `workspaces` pattern added further up would make this root a member of another workspace.
    workspaceRootOf(folder, reads);
    const read = (path: string): Member =>
      memberAt(folder, path, readProjectManifest(join(folder, path), limits, reads));
    const root = read(ROOT_PATH);
    return new Workspace([root, ...memberPathsIn(folder, reads).map(read)], readPolicy(root, reads), reads);
  }

  /** A project that is in no file, and so has no members and no settings. */
  static of(folder: string, manifest: Manifest): Workspace {
    return new Workspace([memberAt(folder, ROOT_PATH, manifest)], defaultPolicy(), new TrackedReads());
  }

  get folder(): string {
    return this.root.folder;
  }

  /** Detection may have to read another manager's lock, so ask only where the answer matters. */
  get packageManager(): PackageManager | undefined {
    this.#detected ??= { packageManager: detectPackageManager(this.root, this.reads) };
    return this.#detected.packageManager;
  }

  at(path: string): Member | undefined {
    return this.#byPath.get(path);
  }

  /** The members with this name. The root is never among them. */
  named(name: string): readonly Member[] {
    return this.#byName.get(name) ?? [];
  }

  /** What messages call a member: its name, or its path where the name does not tell. */
  labelOf({ name, path }: Member): string {
    if (path === ROOT_PATH) return this.root.manifest.name;
    const [only, another] = name === undefined ? [] : this.named(name);
    return name !== undefined && only?.path === path && !another ? name : `./${path}`;
  }

  /** A copy of the workspace with these members added, each replacing any member at its path. */
  with(changed: readonly Member[]): Workspace {
    if (changed.length === 0) return this;
    const byPath = new Map([...this.members, ...changed].map((each) => [each.path, each]));
    const [root = this.root, ...others] = byPath.values();
    return new Workspace([root, ...others.sort((a, b) => (a.path < b.path ? -1 : 1))], this.policy, this.reads);
  }

  withPolicy(policy: Policy): Workspace {
    return new Workspace(this.members, policy, this.reads);
  }

  /** A copy of the workspace with other version catalogs. */
  withCatalogs(catalogs: Policy["catalogs"]): Workspace {
    return this.withPolicy({ ...this.policy, catalogs });
  }
}
