// Says shortly why a trial does not count.
import { isPeer } from "../../../bundle/dependency.js";
import { sentencesOf } from "../../../resolver/explain/wording.js";
import type { Fact, NeedsFact } from "../../../resolver/model/fact.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { UpgradeObstacle } from "./report.js";

const MAX_SENTENCES = 4;

export interface TrialObstacle extends UpgradeObstacle {
  /** Whether it rules out every version that was asked for, and not only the one that the resolver took. */
  readonly isProven: boolean;
}

/** Of each bundle, only the newest version that the proof names is kept. The older ones mostly repeat it. */
export function obstacleFromProof(proof: readonly Fact[]): TrialObstacle {
  const needs = new Map<string, NeedsFact>();
  for (const fact of proof.filter((each) => each.kind === "needs")) {
    const key = `${fact.bundle} ${fact.dependency}`;
    const newest = fact.versions[0]?.[1];
    if (!needs.has(key)) needs.set(key, { ...fact, versions: newest === undefined ? [] : [[newest, newest]] });
  }
  const others = proof.filter(({ kind }) => kind !== "needs" && kind !== "ceiling" && kind !== "chosen");
  const sentences = sentencesOf([...needs.values(), ...others]);
  const hidden = sentences.length - MAX_SENTENCES;
  if (hidden > 1) sentences.splice(MAX_SENTENCES / 2, hidden, `(${hidden} more steps)`);
  const heldBy = Array.from(needs.values(), ({ bundle, versions, dependency, range }) => {
    return { bundle, version: versions[0]?.[0], dependency, range };
  });
  return { reason: sentences.join(" "), heldBy, isProven: true };
}

export function obstacleFromPeer(node: ResolvedNode, slot: string, isProven: boolean): TrialObstacle {
  const { name: bundle, version, dependencies } = node.manifest;
  const declared =
    node.dependencies.get(slot)?.dependency ?? dependencies.find((each) => each.slot === slot && isPeer(each));
  const range = declared?.spec ?? "*";
  const got = node.dependencies.get(slot)?.node.manifest.version;
  const outcome = got === undefined ? ", which nothing would provide" : `, and would get ${got}`;
  const reason = `${bundle} ${version} needs ${slot} ${range} as a peer${outcome}.`;
  return { reason, heldBy: [{ bundle, version, dependency: slot, range }], isProven };
}

export function obstacleSaying(reason: string, isProven = false): TrialObstacle {
  return { reason, heldBy: [], isProven };
}

/** Undefined if there is neither. */
export function joinedObstacles(
  objection: string | undefined,
  obstacle: UpgradeObstacle | undefined,
): UpgradeObstacle | undefined {
  const reason = [objection, obstacle?.reason].filter(Boolean).join(" ");
  return reason ? { reason, heldBy: obstacle?.heldBy ?? [] } : undefined;
}
