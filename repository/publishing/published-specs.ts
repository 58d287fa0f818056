// Turns `workspace:` and `catalog:`, which mean something only inside a workspace, into what a registry's users can read.
import { quote, RookeryError } from "../../bundle/errors.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import type { WrittenSpec } from "../../bundle/manifest-specs.js";
import { targetOf } from "../project/workspace/declared.js";
import type { Member } from "../project/workspace/member.js";
import { memberNamedBy } from "../project/workspace/member-links.js";
import { readSpec } from "../project/workspace/spec.js";
import type { Workspace } from "../project/workspace/workspace.js";

const PROTOCOL = "workspace:";
/** An operator with no version, perhaps after an alias. The member's version completes it. */
const BARE_OPERATOR = /^(workspace:(?:.+@)?)([\^~]|[<>]=?)$/;

export interface PublishedSpec {
  readonly spec: string;
  /** The member that it stands for, if any. */
  readonly member?: Member | undefined;
}

export function publishedSpec(written: WrittenSpec, dependent: Member, workspace: Workspace): PublishedSpec {
  const declarer = { path: dependent.path, origin: dependent.manifest.origin };
  const text = written.spec.trim();
  const spec = text.startsWith("catalog:") ? targetOf(written.slot, text, workspace.policy, declarer).spec : text;
  // A peer's range may have several parts, as in `^1 || workspace:^`. The member need not be in each.
  const texts = spec.split("||").map((part) => part.trim());
  const parts = texts.map((part): PublishedSpec => {
    if (!part.startsWith(PROTOCOL)) return { spec: part };
    return rangeOfMember({ ...written, spec: part }, dependent, workspace, { mustFit: texts.length === 1 });
  });
  const member = parts.find((part) => part.member)?.member;
  const published = member ? parts.map((part) => part.spec).join(" || ") : spec;
  if (written.path[0] === "rookery" && published.includes(":")) {
    throw invalidSpec(written, dependent, "but that field cannot hold an alias or a source");
  }
  return { spec: published, member };
}

function rangeOfMember(
  written: WrittenSpec,
  dependent: Member,
  workspace: Workspace,
  { mustFit }: { readonly mustFit: boolean },
): PublishedSpec {
  const { field, slot, spec } = written;
  const [, withoutOperator = spec, operator = ""] = BARE_OPERATOR.exec(spec) ?? [];
  const read = readSpec(slot, withoutOperator);
  if (read?.type !== "member") throw invalidSpec(written, dependent, "which names no member");

  const dependency = { ...readTarget(slot, spec), slot, visibility: "private", need: "required", npm: true } as const;
  const requester = { path: dependent.path, label: workspace.labelOf(dependent) };
  const member = memberNamedBy(workspace, dependency, mustFit ? read : { ...read, range: undefined }, requester);
  const { name = slot, manifest } = member;
  // Nobody installs a bundle's devDependencies, and those are often on a member that is never released.
  if (field !== "devDependencies" && (member.name === undefined || manifest.json.version === undefined)) {
    throw invalidSpec(
      written,
      dependent,
      `but the member in ${member.path} has no ${member.name === undefined ? "name" : "version"}`,
    );
  }
  const range = ("range" in read && read.range?.text) || operator + manifest.version;
  return { spec: name === slot ? range : `npm:${name}@${range}`, member };
}

function invalidSpec({ field, slot, spec }: WrittenSpec, { manifest }: Member, reason: string): RookeryError {
  return new RookeryError("INVALID_MANIFEST", `${manifest.origin}: ${field}.${slot} is ${quote(spec)}, ${reason}`);
}
