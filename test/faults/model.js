// Which documents of a name are legal after the writes in a ledger.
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
