// The edits that give members new versions, and keep the other members' ranges leading to them.
import { RookeryError } from "../../bundle/errors.js";
import { writtenSpecsIn } from "../../bundle/manifest-specs.js";
import { amended } from "../../resolver/model/requirement.js";
import type { OpenWorkspace } from "../project/open.js";
import { movedSpec } from "../project/upgrades/range-style.js";
import { type RewrittenRanges, withSpecs, type WrittenRange, WrittenRanges } from "../project/upgrades/ranges.js";
import type { Member } from "../project/workspace/member.js";
import { memberMeantBy } from "../project/workspace/member-links.js";
import { readSpec } from "../project/workspace/spec.js";
import type { Workspace } from "../project/workspace/workspace.js";
import { membersBySlot } from "./needs.js";

/** What may stand before a range: `workspace:`, perhaps with an alias. */
const PREFIX = /^workspace:(?:.+@)?/;

/** `versions` has the new version of each member, by its path. Writes nothing. */
export async function withVersions(
  open: Pick<OpenWorkspace, "workspace" | "context">,
  versions: ReadonlyMap<string, string>,
): Promise<RewrittenRanges> {
  const { workspace } = open;
  const inCatalogs = new WrittenRanges(workspace);
  const values = new Map<WrittenRange, string>();
  for (const member of workspace.members.filter(({ linkedBy }) => !linkedBy)) {
    const own = versions.get(member.path);
    if (own !== undefined) values.set(versionFieldOf(member), own);
    for (const range of rangesOf(member, inCatalogs)) {
      const entry = member.manifest.dependencies.find(({ slot }) => slot === range.name);
      const meant = entry && memberMeantBy(workspace, amended(entry, { spec: range.spec }), member);
      const version = meant && versions.get(meant.path);
      if (version !== undefined) values.set(range, following(range, version));
    }
  }
  const rewritten = await withSpecs(open, values);
  checkLinksKept(workspace, rewritten.workspace);
  return { ...rewritten, ranges: rewritten.ranges.filter(({ field }) => field !== "") };
}

/** A manifest's own version is edited with its ranges, so that the file is written once. */
function versionFieldOf(member: Member): WrittenRange {
  const { name, json } = member.manifest;
  return {
    slot: "version",
    name,
    spec: String(json.version),
    file: member,
    parents: [],
    catalog: undefined,
    isPeer: false,
  };
}

/** Unlike `WrittenRanges`, it also has the ranges after `workspace:`. */
function rangesOf(member: Member, inCatalogs: WrittenRanges): WrittenRange[] {
  return writtenSpecsIn(member.manifest.json).flatMap(({ field, slot: name, spec, path }) => {
    if (readSpec(name, spec)?.type === "catalog") {
      return inCatalogs.of(member, name).filter(({ catalog }) => catalog !== undefined);
    }
    // An entry in a list cannot be edited.
    if (!path.every((key) => typeof key === "string")) return [];
    const [parents, slot = name] = [path.slice(0, -1), path.at(-1)];
    return { slot, name, spec, file: member, parents, catalog: undefined, isPeer: field === "peerDependencies" };
  });
}

/** A peer's range is a promise to others, so it stays for as long as the member is in it. */
function following({ name, spec, isPeer }: WrittenRange, version: string): string {
  const read = readSpec(name, spec);
  const range = (read?.type === "range" || read?.type === "member") && "range" in read ? read.range : undefined;
  if (!range || range.text === "*" || (isPeer && range.includes(version))) return spec;
  return (PREFIX.exec(spec.trim())?.[0] ?? "") + movedSpec(range.text, version);
}

/** Once a member had left a range that cannot be edited, a server's bundle would take its place. */
function checkLinksKept(before: Workspace, after: Workspace): void {
  for (const member of before.members) {
    const kept = membersBySlot(after.at(member.path) ?? member, after);
    const [lost] = [...membersBySlot(member, before)].filter(([slot]) => !kept.has(slot));
    if (!lost) continue;
    const id = after.at(lost[1].path)?.manifest.id.toString() ?? lost[0];
    throw new RookeryError(
      "CONFLICT",
      `${before.labelOf(member)} has a range for ${lost[0]} that ${id} would not meet`,
      {
        hint: "It is written where this command cannot edit it. Widen it, or write workspace:^.",
      },
    );
  }
}
