// Which documents, downloads and events of a name are legal after the writes in a ledger.
import semver from "semver";
import { isAcknowledged, mayHaveLanded } from "./ledger.js";

/** Takes the writes to one name and its document, and yields `[kind, message]` for each thing that cannot be. */
export function* violations(writes, { versions, "dist-tags": tags }) {
  const publishes = writes.filter(({ kind }) => kind === "publish");
  for (const version of new Set([...publishes.map((write) => write.version), ...Object.keys(versions)])) {
    const own = writes.filter((write) => write.version === version);
    yield* versionViolations(version, own, versions[version]?.dist.integrity);
  }

  const { latest, ...others } = tags;
  // Every publish asks for `latest`, which only moves forward, and falls back when its version is unpublished.
  const [newest] = semver.rsort(Object.keys(versions));
  if (latest !== newest) yield ["half a write", `latest is ${latest}, but the newest version is ${newest}`];

  for (const tag of new Set([...writes.flatMap((write) => write.tag ?? []), ...Object.keys(others)])) {
    const own = writes.filter((write) => write.tag === tag);
    const legal = legalValues(own, versions);
    if (!legal.includes(tags[tag]))
      yield ["wrong tag", `${tag} is ${tags[tag]}, not ${legal.map(String).join(" or ")}`];
  }
}

function* versionViolations(version, writes, listed) {
  const [publishes, unpublishes] = ["publish", "unpublish"].map((kind) => writes.filter((one) => one.kind === kind));
  const winners = publishes.filter(isAcknowledged);
  if (winners.length > 1) yield ["two winners", `${version} was acknowledged ${winners.length} times`];

  if (listed === undefined) {
    // To refuse a publish as a conflict is to say that another has landed.
    const promised = winners.length > 0 || publishes.some(({ outcome }) => outcome === "refused");
    if (promised && !unpublishes.some(mayHaveLanded)) yield ["lost write", `${version} is gone`];
    return;
  }
  if (unpublishes.some(isAcknowledged)) yield ["lost write", `${version} was unpublished, and is back`];
  const candidates = winners.length > 0 ? winners : publishes.filter(mayHaveLanded);
  if (!candidates.some(({ integrity }) => integrity === listed)) {
    yield ["wrong bytes", `${version} is listed as ${listed}, which no publish that may have won had sent`];
  }
}

/** A write may be a tag's last unless an acknowledged one began after it had ended. Undefined stands for no tag. */
function legalValues(writes, versions) {
  const start = { outcome: "acknowledged", began: -1, ended: -1 };
  const possible = [start, ...writes.filter(mayHaveLanded)];
  const lastBegun = Math.max(...possible.filter(isAcknowledged).map(({ began }) => began));
  // A tag goes with its version.
  const values = possible.filter(({ ended }) => ended >= lastBegun).map(({ version }) => versions[version]?.version);
  return [...new Set(values)];
}

/**
 * The statuses that an acknowledged version's tarball may have, for a request that began at `asked`. It takes the
 * writes to the name. A version is blocked at most once, and unblocked only after that was acknowledged.
 */
export function legalStatuses(writes, version, asked) {
  const own = (kind) => writes.filter((write) => write.kind === kind && write.version === version);
  const held = (kind) => own(kind).some((write) => isAcknowledged(write) && write.ended < asked);
  const mayBe = (kind) => own(kind).some(mayHaveLanded);
  if (held("block") && !mayBe("unblock")) return [403];
  // A name that has only blocked versions left is refused as a whole.
  const mayBeRefused = mayBe("unpublish") ? hasBlocks(writes) : mayBe("block") && !held("unblock");
  return [200, ...(mayBeRefused ? [403] : []), ...(mayBe("unpublish") ? [404] : [])];
}

export const hasBlocks = (writes) => writes.some((write) => write.kind === "block" && mayHaveLanded(write));

/** How each kind of write is told of: by the type of its event, and by what sets it apart from others of that type. */
const EVENTS = {
  publish: ({ name, version, integrity }) => `publish ${name}@${version} ${integrity}`,
  unpublish: ({ name, version }) => `unpublish ${name}@${version}`,
  tag: ({ name, version, tag }) => `tag.set ${name}@${version} ${tag}`,
  untag: ({ name, tag }) => `tag.remove ${name} ${tag}`,
  block: ({ name, version }) => `block.add ${name}@${version}`,
  unblock: ({ name, version }) => `block.remove ${name}@${version}`,
};

/** Takes the writes to one name, the messages that the receiver took about it, in order, and its document. */
export function* eventViolations(writes, messages, { versions }) {
  for (const { id, isSigned } of messages)
    if (!isSigned) yield ["bad signature", `${id} is not signed with the secret`];

  // A message may come again at any time, so only its first coming has a place in the order.
  const events = [...new Map(messages.map(({ id, event }) => [id, event])).values()];
  for (const [at, { data }] of events.entries()) {
    const before = events[at - 1]?.data.number ?? 0;
    if (data.number <= before) yield ["out of order", `event ${data.number} came after event ${before}`];
  }

  const told = events.map(({ type, data: { subject, detail } }) =>
    [type, subject, ...(type === "publish" ? [detail.integrity] : detail.tag ? [detail.tag] : [])].join(" "),
  );
  // A publish whose outcome is unknown has landed if it is listed, and its event with it.
  const listed = new Set(Object.values(versions).map(({ dist }) => dist.integrity));
  const described = (write) => EVENTS[write.kind](write);
  for (const event of new Set([...writes.map(described), ...told])) {
    const own = writes.filter((write) => described(write) === event);
    const landed = own.filter((write) => isAcknowledged(write) || listed.has(write.integrity));
    // To unpublish a version that is gone succeeds, and is no event.
    const least = landed[0]?.kind === "unpublish" ? 1 : landed.length;
    const count = told.filter((each) => each === event).length;
    if (count < least) yield ["lost event", `${event} came ${count} times, not ${least}`];
    if (count > own.filter(mayHaveLanded).length) yield ["false event", `${event} came more often than it was written`];
  }
}
