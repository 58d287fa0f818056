// Reads what is typed after `add`.
import { isAbsolute, relative } from "node:path";
import { isPeer } from "../../../bundle/dependency.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../../bundle/identifier.js";
import type { SourceLocator } from "../../../bundle/locator.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { parseSpec } from "../../../bundle/spec.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import type { OpenWorkspace } from "../open.js";
import { targetOf } from "../workspace/declared.js";
import type { Member } from "../workspace/member.js";
import { isTarballPath, locate } from "../workspace/path-spec.js";
import { readSpec } from "../workspace/spec.js";

export interface Addition {
  readonly slot: string;
  /** In npm's notation. */
  readonly spec: string;
  /** Set if the spec is to be saved as this prefix, such as `^`, and then the version that gets chosen. */
  readonly prefix?: string | undefined;
  /** Whether it takes its best version, whatever is locked. */
  readonly isRenewed?: boolean | undefined;
}

/** A placeholder for a package's name until its manifest is read. It remains if the manifest has no name. */
const UNNAMED = "unnamed~";

/** Turns one argument of `add` into an entry for this member's manifest. A typed path starts at the working folder. */
export async function readAddition(
  typed: string,
  member: Member,
  open: OpenWorkspace,
  exact: boolean,
): Promise<Addition> {
  const { workspace, externals, context } = open;
  const text = typed.trim();
  const [name, rest] = splitAtVersion(text);
  const kept = ["", "*"].includes(rest ?? "") ? byDeclaredTarget(name, member, open, exact) : undefined;
  if (kept) return kept;
  // In `git@host:path`, what comes before the `@` is a user.
  const isNamed = rest !== undefined && isPackageName(name) && !/^[\w.-]+\.[a-z]+:/i.test(rest);
  const written = isNamed ? rest : text;
  const spec = isPackageName(written) && !isTarballPath(written) ? undefined : readSpec(name, written);
  const slotOf = async (locator: SourceLocator): Promise<string> => {
    const slot = isNamed ? name : (await externals.at(locator, UNNAMED)).manifest.name;
    if (slot !== UNNAMED) return slot;
    const shown = withoutCredentials(text);
    throw new RookeryError("INVALID_MANIFEST", `${quote(shown)} has no name`, {
      hint: `Give it one, as in NAME@${shown}.`,
    });
  };

  switch (spec?.type) {
    case "path": {
      const target = locate(spec, context.configuration.cwd);
      const way = relative(member.folder, target) || ".";
      const slot = await slotOf({
        type: spec.protocol === "file" ? "file" : "link",
        path: pathFrom(workspace.folder, target),
      });
      return { slot, spec: `${spec.protocol}:${isAbsolute(way) ? way : way.replaceAll("\\", "/")}` };
    }
    case "git":
      return { slot: await slotOf(await externals.commitOf(spec)), spec: written };
    case "url":
      return { slot: await slotOf(spec), spec: written };
    case "member":
    case "catalog":
    case "patch":
      if (isNamed) return { slot: name, spec: written };
      throw new RookeryError("INVALID_IDENTIFIER", `${quote(text)} needs a name before it, as in NAME@${text}`);
    default:
      return isNamed && written.startsWith("npm:")
        ? byRange(written.slice("npm:".length), name, open, exact)
        : byName(text, member, open, exact);
  }
}

/**
 * A bare name keeps what the manifest declares for it, unless that is a plain range. A storage's bundle of that name may
 * be a stranger's.
 */
function byDeclaredTarget(slot: string, member: Member, open: OpenWorkspace, exact: boolean): Addition | undefined {
  const entries = member.manifest.dependencies.filter((each) => each.npm && each.slot === slot);
  const own = entries.filter((each) => !isPeer(each));
  const declared = (own.length > 0 ? own : entries).findLast(({ spec }) => !isPlainRange(slot, spec));
  return declared && withTargetOf(slot, declared.spec, member, open, exact);
}

/** Saves the spec as it is. With `exact`, a range behind an alias or a catalog becomes the chosen version. */
function withTargetOf(
  slot: string,
  spec: string,
  { manifest, path }: Member,
  { workspace }: OpenWorkspace,
  exact: boolean,
): Addition {
  const target = targetOf(slot, spec, workspace.policy, { path, origin: manifest.origin });
  if (readSpec(slot, target.spec)?.type !== "range") return { slot, spec };
  if (!exact) return { slot, spec, isRenewed: !spec.startsWith("catalog:") };
  return { slot, spec, isRenewed: true, prefix: isPlainRange(slot, target.spec) ? "" : `npm:${target.name}@` };
}

/** A spec in no known form counts too, so that `add` can mend it. */
function isPlainRange(slot: string, written: string): boolean {
  const spec = readSpec(slot, written);
  return spec === undefined || (spec.type === "range" && !spec.isAlias);
}

/** A bare name means the member of that name if there is one, or else a catalog's entry. */
function byName(text: string, member: Member, open: OpenWorkspace, exact: boolean): Addition {
  const { workspace } = open;
  const [sibling] = workspace.named(text).filter((each) => each !== member);
  if (!sibling) return byCatalog(text, member, open, exact) ?? byRange(text, undefined, open, exact);
  const prefix = exact ? "" : workspace.policy.savePrefix;
  // npm and Yarn 1 cannot read `workspace:`, and a team may still use them beside Rookery.
  if (workspace.policy.linkMembers !== "deep") return { slot: text, spec: `workspace:${prefix || "*"}` };
  return { slot: text, spec: sibling.manifest.json.version === undefined ? "*" : prefix + sibling.manifest.version };
}

function byCatalog(slot: string, member: Member, open: OpenWorkspace, exact: boolean): Addition | undefined {
  const isListed = open.workspace.policy.catalogs.get("default")?.has(slot);
  return isListed ? withTargetOf(slot, "catalog:", member, open, exact) : undefined;
}

function byRange(
  text: string,
  alias: string | undefined,
  { workspace, context }: OpenWorkspace,
  exact: boolean,
): Addition {
  const { name, range } = parseSpec(text, context.limits.rangeDepth);
  const start = alias === undefined ? "" : `npm:${name}@`;
  const isOpen = range.tag !== undefined || range.text === "*";
  const rangePrefix = isOpen ? start + workspace.policy.savePrefix : undefined;
  const prefix = exact ? start : rangePrefix;
  return { slot: alias ?? name, spec: start + range.toNpm(), prefix, isRenewed: prefix !== undefined };
}
