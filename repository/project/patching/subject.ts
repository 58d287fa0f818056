// Finds the one locked bundle that a patch is for.
import { RookeryError } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { parseSpec } from "../../../bundle/spec.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import { fetchContent } from "../../fetch/fetch.js";
import type { ResolveOptions } from "../../options.js";
import { locatorOf, type Lock, type LockedNode, versionOf } from "../lock/lock.js";
import { addressOfNode } from "../lock/saved.js";
import type { OpenWorkspace } from "../open.js";
import { memberGraphOf } from "../reports/member-graph.js";
import { lockWorkspace } from "../resolve/lock-workspace.js";
import type { Member } from "../workspace/member.js";

export interface PatchSubject {
  readonly id: BundleIdentifier;
  readonly node: LockedNode;
  readonly lock: Lock;
  /** Without any patch. */
  readonly original: StoredBundle;
}

/** With `members`, it is among what those need. */
export async function findSubject(
  open: OpenWorkspace,
  text: string,
  members: readonly Member[] | undefined,
  options: ResolveOptions,
): Promise<PatchSubject> {
  const { name, range } = parseSpec(text, open.context.limits.rangeDepth);
  const { lock, workspace } = await lockWorkspace(open, {}, options);
  const { starts, nodes } = memberGraphOf(lock, workspace, members ?? workspace.members);
  const named = [...nodes].filter(({ id, key }) => id.packageName === name && key !== lock.root);
  const aliased = starts.flatMap(({ dependencies }) => dependencies.get(name)?.node ?? []);
  const present = (named.length > 0 ? named : aliased).map(({ locked }) => locked);
  const copied = present.filter((node) => (locatorOf(node)?.type ?? "link") !== "link");
  const fitting = copied.filter((node) => range.includes(versionOf(node), { anyPrerelease: true }));

  // Nodes that differ only in their peers have the same content.
  const [node, ...others] = new Map(fitting.map((each) => [addressOfNode(each), each])).values();
  const locator = node && locatorOf(node);
  if (!node || !locator) throw notLocked(text, present, copied, members !== undefined);
  if (others.length > 0) {
    const ids = idsOf(fitting);
    throw new RookeryError("INVALID_REQUEST", `The lock has several bundles that ${text} matches:`, {
      lines: ids.length > 1 ? ids : [node, ...others].map(addressOfNode),
      hint: ids.length > 1 ? `Name one, as in \`rookery patch ${node.id}\`.` : "One patch would apply to them all.",
    });
  }
  const id = BundleIdentifier.parse(node.id);
  const original = await fetchContent({ locator, id, integrity: node.integrity }, open.contents.fetching);
  return { id, node, lock, original };
}

function notLocked(
  text: string,
  present: readonly LockedNode[],
  copied: readonly LockedNode[],
  isFiltered: boolean,
): RookeryError {
  if (present.length > 0 && copied.length === 0) {
    return new RookeryError("INVALID_REQUEST", `${text} is used in place, so it needs no patch`, {
      hint: "Edit its folder.",
    });
  }
  const hint = copied.length > 0 ? `It has ${idsOf(copied).join(", ")}.` : undefined;
  return new RookeryError("BUNDLE_NOT_FOUND", `The lock has no ${text}${isFiltered ? " for these members" : ""}`, {
    hint,
  });
}

function idsOf(nodes: readonly LockedNode[]): string[] {
  return [...new Set(nodes.map(({ id }) => id))].sort();
}
