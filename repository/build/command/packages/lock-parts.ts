import { ownField } from "../../../../bundle/json.js";
import { breadthFirst } from "../../../../resolver/model/graph.js";
import { digestOf } from "../../../../storage/build-cache/digest.js";
import { readLockSides, soleLock } from "../../../project/lock/file.js";
import { keyOfProject, type Lock, type LockedNode, nodeOfProject } from "../../../project/lock/lock.js";

export interface LockPart {
  readonly hash: string;
  /** False if it holds only members. */
  readonly hasPackages: boolean;
}

/** What each member of a workspace reaches in its lock. */
export class LockParts {
  readonly #lock: Lock | undefined;
  readonly #parts = new Map<string, LockPart>();
  readonly #hashes = new Map<string, string>();

  constructor(root: string) {
    this.#lock = soleLock(readLockSides(root), root);
  }

  /** It includes what the root reaches, whose programs and packages every member sees. Undefined for no member. */
  of(member: string): LockPart | undefined {
    const lock = this.#lock;
    if (!lock || !nodeOfProject(lock, member)) return undefined;
    const known = this.#parts.get(member);
    if (known) return known;
    const nodeAt = (key: string): LockedNode | undefined => ownField(lock.nodes, key);
    const keys = [...breadthFirst([keyOfProject(lock, member), lock.root], (key) => installedBy(nodeAt(key)))].sort();
    const part = {
      hash: digestOf(keys.map((key) => this.#hashOf(key, nodeAt(key)))),
      hasPackages: keys.some((key) => key !== lock.root && nodeAt(key)?.storage !== "link"),
    };
    this.#parts.set(member, part);
    return part;
  }

  #hashOf(key: string, node: LockedNode | undefined): string {
    // These fields are only shown, or tell how a version was chosen.
    const hash = this.#hashes.get(key) ?? digestOf([key, { ...node, deprecated: 0, tags: 0, accepted: 0 }]);
    this.#hashes.set(key, hash);
    return hash;
  }
}

function installedBy(node: LockedNode | undefined): string[] {
  return Object.entries(node?.dependencies ?? {}).flatMap(([slot, key]) =>
    node?.otherKinds?.includes(slot) ? [] : key,
  );
}
