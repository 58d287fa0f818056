// A released member must be installable, so each member that it needs has to be on a server by then.
import type { Dependency } from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { dependenciesOfMember } from "../project/workspace/declared.js";
import type { Member } from "../project/workspace/member.js";
import { memberMeantBy } from "../project/workspace/member-links.js";
import type { Workspace } from "../project/workspace/workspace.js";
import type { ReleasedVersions } from "./released-versions.js";

/** `sending` has the manifests as they are published. Without `released`, only private members count as missing. */
export async function checkNeeds(
  sending: ReadonlyMap<Member, Manifest>,
  workspace: Workspace,
  released: ReleasedVersions | undefined,
): Promise<void> {
  async function faultOf({ ranges }: Dependency, needed: Member): Promise<string | undefined> {
    if (needed.manifest.json.private) return "which is private";
    if (ranges.length === 0) return "which is a path that its users do not have";
    const fits = (version: string): boolean => ranges.every((range) => range.text === "*" || range.includes(version));
    const sent = sending.get(needed);
    if (!released || (sent && fits(sent.version))) return undefined;
    const versions = [...(await released.of(needed.manifest)).keys()];
    return versions.some(fits) ? undefined : "which is not published, and not among those to send";
  }

  const faults: string[] = [];
  for (const [member, manifest] of sending) {
    for (const [dependency, needed] of membersInstalledWith(member, manifest, workspace)) {
      const fault = await faultOf(dependency, needed);
      if (fault) faults.push(`${manifest.id.toString()} needs ${dependency.slot} ${dependency.spec}, ${fault}`);
    }
  }
  if (faults.length === 0) return;
  throw new RookeryError("INVALID_MANIFEST", "Nothing was published, since users could not install it all:", {
    lines: [...new Set(faults)],
    hint: "Publish those members too, as --filter NAME... does, or move them to devDependencies or bundle them.",
  });
}

/** The published manifest says what users install, and the member's own which of those are members. */
function membersInstalledWith(member: Member, published: Manifest, workspace: Workspace): [Dependency, Member][] {
  const meant = membersBySlot(member, workspace);
  return published.dependencies.flatMap((dependency): [Dependency, Member][] => {
    const needed = meant.get(dependency.slot);
    const isInstalled = dependency.kinds.includes("runtime") && dependency.need !== "if-present";
    const isOther = dependency.ranges.length > 0 && dependency.name !== needed?.name;
    return needed && isInstalled && !isOther ? [[dependency, needed]] : [];
  });
}

/** The members that a member declares, by the name that it imports each by. */
export function membersBySlot(member: Member, workspace: Workspace): Map<string, Member> {
  const links = dependenciesOfMember(member, workspace).flatMap((entry) => {
    const needed = memberMeantBy(workspace, entry, member);
    return needed ? [[entry.slot, needed] as const] : [];
  });
  return new Map(links);
}
