// The resolver gets by where it can, by leaving a peer unmet or dropping an optional dependency. A trial must notice.
import { formatOmitted, formatUnmetPeer } from "../../../resolver/explain/compromises.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Omitted, Resolution } from "../../../resolver/model/resolution.js";
import { addressOfResolved } from "../lock/record.js";

/** An unmet peer or a missing optional dependency that an earlier resolution did not have. */
export interface Loss<Context = unknown> {
  /** The bundle or member that declares it. */
  readonly node: ResolvedNode<Context>;
  readonly slot: string;
  /** Undefined for a peer. */
  readonly omitted: Omitted | undefined;
}

/** A node that has moved is compared with the other versions of its name, since a flaw is not new for moving with it. */
export function lossesBetween<Context>(before: Resolution, after: Resolution<Context>): Loss<Context>[] {
  const earlier = [...before.nodes.values()];
  const like = (node: ResolvedNode): ResolvedNode[] => {
    const named = earlier.filter(({ id }) => id.packageName === node.id.packageName);
    const same = named.filter((each) => addressOfResolved(each) === addressOfResolved(node));
    return same.length > 0 ? same : named;
  };
  const nodes = [...after.nodes.values()];
  const dropped = after.omitted.flatMap((omitted) => {
    const { dependent, name: slot } = omitted;
    if (before.omitted.some((each) => each.dependent === dependent && each.name === slot)) return [];
    return nodes
      .filter((node) => node.id.toString() === dependent && !node.dependencies.has(slot))
      .filter((node) => like(node).some(({ dependencies }) => dependencies.has(slot)))
      .map((node) => ({ node, slot, omitted }));
  });
  const unmet = nodes.flatMap((node) =>
    node.unmet
      .filter((slot) => !like(node).some((each) => each.unmet.includes(slot)))
      .map((slot) => ({ node, slot, omitted: undefined })),
  );
  return [...dropped, ...unmet];
}

export function formatLoss({ node, slot, omitted }: Loss): string {
  return omitted ? formatOmitted(omitted) : formatUnmetPeer(node, slot);
}
