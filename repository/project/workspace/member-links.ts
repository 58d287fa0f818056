// Which member a dependency means.
import { posix } from "node:path";
import type { Dependency } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import type { VersionRange } from "../../../bundle/versions/range.js";
import { listOf } from "../../../resolver/explain/wording.js";
import type { Member } from "./member.js";
import { pathIn } from "./path-spec.js";
import { type MemberSpec, readSpec } from "./spec.js";
import type { Workspace } from "./workspace.js";

/** The declarer of a dependency: the folder that its paths start from, and its name in messages. */
export interface Requester {
  readonly path: string;
  readonly label: string;
}

/** The member that a project's dependency leads to, leaving overrides and locks aside. */
export function memberMeantBy(workspace: Workspace, dependency: Dependency, dependent: Member): Member | undefined {
  const spec = readSpec(dependency.slot, dependency.spec);
  const requester = { path: dependent.path, label: workspace.labelOf(dependent) };
  if (spec?.type === "member") return memberNamedBy(workspace, dependency, spec, requester);
  if (spec?.type === "path") return workspace.at(pathIn(spec, workspace.folder, dependent.path));
  if (spec?.type !== "range" || spec.isAlias || workspace.policy.linkMembers === "none") return undefined;
  const [member, another] = workspace.named(spec.name).filter((each) => each !== dependent && meets(each, spec.range));
  return another ? undefined : member;
}

/** `workspace:` always means a member. If none fits, no storage is asked. */
export function memberNamedBy(
  workspace: Workspace,
  dependency: Dependency,
  spec: MemberSpec,
  requester: Requester,
): Member {
  const missing = (reason: string): RookeryError =>
    new RookeryError("BUNDLE_NOT_FOUND", `${describeNeed(requester, dependency)}, but ${reason}`, {
      hint: "A workspace: spec is never looked up on a server. Check it, and the patterns that list the members.",
    });
  if ("path" in spec) {
    // pnpm starts such a path at the dependent, and Yarn at the root.
    const paths = [posix.join(requester.path, spec.path), posix.normalize(spec.path)].map((path) =>
      path.replace(/(?<=.)\/$/, ""),
    );
    const [member] = (spec.path.startsWith(".") ? paths : paths.reverse()).flatMap((path) => workspace.at(path) ?? []);
    if (!member) throw missing("no member is at that path");
    return member;
  }
  const { root } = workspace;
  const named =
    workspace.named(spec.name).length === 0 && root.name === spec.name ? [root] : workspace.named(spec.name);
  if (named.length === 0) throw missing(`no member is named ${spec.name}`);
  const fitting = named.filter(
    ({ manifest }) => spec.range?.includes(manifest.version, { anyPrerelease: true }) ?? true,
  );
  const member = onlyOf(fitting, dependency, requester);
  if (!member) throw missing(describeMembers(named));
  return member;
}

/** Whether a member's version is in a plain range. To npm, `*` also matches a prerelease. */
export function meets({ manifest }: Member, range: VersionRange): boolean {
  return range.includes(manifest.version, { anyPrerelease: range.text === "*" });
}

/** The only member of the list, if any. Two members may share a name, but to depend on that name is an error. */
export function onlyOf(members: readonly Member[], dependency: Dependency, requester: Requester): Member | undefined {
  if (members.length < 2) return members[0];
  const paths = listOf(members.map(({ path }) => path));
  throw new RookeryError("INVALID_MANIFEST", `${describeNeed(requester, dependency)}, but ${paths} share that name`, {
    hint: "Rename one of them, or ask for one by its path, as in workspace:../lib.",
  });
}

export function describeNeed({ label }: Requester, { slot, spec }: Dependency): string {
  return `${label} needs ${slot} ${spec}`;
}

export function describeMembers(members: readonly Member[]): string {
  return listOf(members.map(({ path, manifest }) => `the member in ${path} is ${manifest.id.toString()}`));
}
