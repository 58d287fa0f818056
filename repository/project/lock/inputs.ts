import type { DeclaredDependency } from "../../../bundle/dependency.js";
import type { ListedPlatform } from "../../../bundle/rookery-field.js";
import { type OverrideRules, slotOverriddenBy } from "../../../resolver/model/overrides.js";
import type { Policy, Selector } from "../policy/policy.js";
import { dependenciesOfMember, targetOf } from "../workspace/declared.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { memberMeantBy } from "../workspace/member-links.js";
import { parsePathSpec, pathIn } from "../workspace/path-spec.js";
import type { Workspace } from "../workspace/workspace.js";
import { type LockInputs, PLATFORM_PARTS, sortedRecord, type Specs } from "./lock.js";

const MEMBER_TRAIT = "member ";
const SYSTEMS = ["aix", "android", "darwin", "freebsd", "linux", "netbsd", "openbsd", "sunos", "win32"];
const PROCESSORS = ["arm", "arm64", "ia32", "loong64", "mips", "mipsel", "ppc64", "riscv64", "s390x", "x64"];
const C_LIBRARIES = ["glibc", "musl"];

/** What the workspace asks for, in the form that the lock records. `configured` overrides win over the workspace's. */
export function lockInputsOf(workspace: Workspace, configured: OverrideRules = {}): LockInputs {
  const { root, members, policy } = workspace;
  const overrides = [configured, ...policy.overrides]
    .filter((rules) => Object.keys(rules).length > 0)
    .map((rules) => withCatalogEntries(rules, workspace));
  const settings = Object.entries(settingsOf(policy));
  const { platforms } = root.manifest.rookery;
  const others = members.slice(1).map((member) => [member.path, specsOf(member, workspace)] as const);
  return {
    ...(platforms && { platforms }),
    ...(overrides.length > 0 && { overrides }),
    ...(settings.length > 0 && { settings: sortedRecord(settings) }),
    specs: specsOf(root, workspace),
    ...(others.length > 0 && { members: sortedRecord(others) }),
  };
}

function specsOf(member: Member, workspace: Workspace): Specs {
  const specs = new Map<string, string>();
  for (const entry of dependenciesOfMember(member, workspace)) {
    const earlier = specs.get(entry.slot);
    specs.set(entry.slot, (earlier === undefined ? "" : `${earlier}; `) + describe(entry, member, workspace));
  }
  return sortedRecord(specs);
}

function describe(entry: DeclaredDependency, member: Member, workspace: Workspace): string {
  const { spec, kinds, visibility, need, npm, when } = entry;
  const path = parsePathSpec(spec);
  const written = path ? `${path.protocol}:${pathIn(path, workspace.folder, member.path)}` : spec;
  // A member's version is not locked. What counts is that the spec still leads to the same one.
  const meant = path ? undefined : memberMeantBy(workspace, entry, member);
  const traits: string[] = kinds.join() === "runtime" ? [] : [...kinds];
  if (need !== "required") traits.push("optional");
  if (!npm) traits.push(visibility);
  else if (visibility === "public") traits.push("peer");
  for (const part of [...PLATFORM_PARTS, "node", "rookery"] as const) {
    if (when?.[part]) traits.push(`${part} ${when[part].toString()}`);
  }
  if (meant) traits.push(MEMBER_TRAIT + meant.path);
  return traits.length > 0 ? `${written} (${traits.join(", ")})` : written;
}

/** Whether a spec, as `describe` wrote it, leads to a member. */
export function meansMember(described: string | undefined): boolean {
  return described?.includes(`(${MEMBER_TRAIT}`) === true || described?.includes(`, ${MEMBER_TRAIT}`) === true;
}

/** Whether a spec, as `describe` wrote it, has no entry that brings anything into an install without `dev`. */
export function isOnlyForDevelopment(described: string): boolean {
  return described.split("; ").every((entry) => /\((?:dev(?!, runtime)[,)]|optional, peer[,)])/.test(entry));
}

/** Expands `catalog:` in overrides, so that a change to a catalog's entry shows as a change to the overrides. */
function withCatalogEntries(rules: OverrideRules, workspace: Workspace, parentSlot = ""): OverrideRules {
  const declarer = { path: ROOT_PATH, origin: workspace.root.manifest.origin };
  const entries = Object.entries(rules).map(([key, rule]) => {
    const slot = key === "." ? parentSlot : slotOverriddenBy(key);
    if (typeof rule !== "string") return [key, withCatalogEntries(rule, workspace, slot)] as const;
    return [key, rule.startsWith("catalog:") ? targetOf(slot, rule, workspace.policy, declarer).spec : rule] as const;
  });
  return Object.fromEntries<OverrideRules[string]>(entries);
}

function settingsOf({ patches, extensions, peerRules, addPeers }: Policy): Record<string, unknown> {
  const nameOf = ({ name, range }: Selector): string => (range ? `${name}@${range.text}` : name);
  const rules = peerRules.map(({ dependent, peer, allowed, mayBeMissing }) =>
    [dependent ? `${nameOf(dependent)}>${peer}` : peer, allowed ?? [], mayBeMissing ? "missing" : []].flat().join(" "),
  );
  return {
    ...(!addPeers && { addPeers }),
    ...(extensions.length > 0 && { extensions: extensions.map((each) => ({ [nameOf(each)]: each.fields })) }),
    ...(patches.length > 0 && { patches: sortedRecord(patches.map((rule) => [nameOf(rule), rule.path])) }),
    ...(rules.length > 0 && { peerRules: rules.sort() }),
  };
}

/** Every full platform that a partial one covers, so that no part is taken from the machine that makes the lock. */
export function expandPlatform(listed: ListedPlatform): ListedPlatform[] {
  const either = (part: string | undefined, all: string[]): string[] => (part === undefined ? all : [part]);
  return either(listed.os, listed.libc === undefined ? SYSTEMS : ["linux"]).flatMap((os) =>
    either(listed.cpu, PROCESSORS).flatMap((cpu) =>
      os === "linux" ? either(listed.libc, C_LIBRARIES).map((libc) => ({ os, cpu, libc })) : { os, cpu },
    ),
  );
}
