// Reads from many proofs at once which peers stand in the way of an answer.
import { breadthFirst, stronglyConnected } from "../model/graph.js";
import type { Cause, Demand, Lemma } from "../scope/cause.js";
import type { Clause } from "../solver/clause.js";

/** Peers that cannot all be met, by `Yielding`'s key. So one of them at least has to give way. */
export type Clash = ReadonlyMap<string, Demand>;

/** The key of a peer that may give way. Undefined for any other demand. */
export type Yielding = (demand: Demand) => string | undefined;

/** Clashes of which each alone is enough for a failure. A scope holds those of the scopes below without a copy. */
export interface ClashTree {
  readonly key: string;
  readonly clash?: Clash;
  readonly branches: readonly ClashTree[];
}

export class Clashes {
  /** Every peer that a proof named. */
  readonly named = new Map<string, Demand>();
  /** Has no entry for a lemma that holds whichever peers give way. */
  readonly #behind = new Map<Lemma, ClashTree>();
  /** For each clause that was read, one of the clashes that it rests on. */
  readonly #witnesses = new Map<Clause<Cause>, ClashTree | undefined>();
  readonly #joint = new Map<string, ClashTree>();
  #trees = 0;

  constructor(private readonly yielding: Yielding) {}

  /** The clashes that a proof adds to those read before. It is `firm` if it holds whichever peers give way. */
  read(proof: Clause<Cause>): ClashTree | "firm" {
    const parts = new Set<ClashTree>();
    const shared = new Set<ClashTree>();
    const unread = (clause: Clause<Cause>): readonly Clause<Cause>[] =>
      this.#witnesses.has(clause) ? [] : (clause.follows ?? []);
    for (const clause of stronglyConnected([proof], unread).flat()) {
      const known = this.#witnesses.get(clause);
      if (known) shared.add(known);
      if (this.#witnesses.has(clause)) continue;
      const part = clause.cause && this.#treeOf(clause.cause);
      if (part) parts.add(part);
      this.#witnesses.set(
        clause,
        part ??
          unread(clause)
            .map((each) => this.#witnesses.get(each))
            .find(Boolean),
      );
    }
    if (parts.size > 0) return this.jointly([...new Set([...parts, ...shared])]);
    return shared.size > 0 ? this.anyOf([]) : "firm";
  }

  explain(lemma: Lemma, tree: ClashTree): void {
    this.#behind.set(lemma, tree);
  }

  anyOf(branches: readonly ClashTree[]): ClashTree {
    return { key: String(this.#trees++), branches };
  }

  /** The clashes of a failure that takes all of these parts, such as one for each version of a bundle. */
  jointly(parts: readonly ClashTree[]): ClashTree {
    if (parts[0] && parts.length === 1) return parts[0];
    const key = parts.map((part) => part.key).join("\n");
    let joint = this.#joint.get(key);
    if (joint) return joint;
    const [whole, others] = splitCommon(parts.map((part) => (part.clash ? [part] : part.branches)));
    const [single, rest] = splitCommon(others.map(leavesOf));
    // What the parts do not have in common is paired off, until one part has no clash left.
    const length = rest.reduce((least, leaves) => Math.min(least, leaves.length), rest[0]?.length ?? 0);
    const paired = Array.from({ length }, (_, at) => leafOf(rest.flatMap((leaves) => [...(leaves[at]?.clash ?? [])])));
    this.#joint.set(key, (joint = this.anyOf([...whole, ...single, ...paired])));
    return joint;
  }

  #treeOf(cause: Cause): ClashTree | undefined {
    if (cause.kind === "consequence") return this.#behind.get(cause.lemma);
    if (!("requirement" in cause)) return undefined;
    const key = this.yielding(cause);
    if (key === undefined) return undefined;
    this.named.set(key, cause);
    return leafOf([[key, cause]]);
  }
}

export function clashesIn(tree: ClashTree): Clash[] {
  return leavesOf([tree]).flatMap(({ clash }) => clash ?? []);
}

function leafOf(peers: Iterable<readonly [string, Demand]>): ClashTree {
  const clash = new Map(peers);
  return { key: [...clash.keys()].sort().join("\n"), clash, branches: [] };
}

function leavesOf(trees: readonly ClashTree[]): ClashTree[] {
  return [...breadthFirst(trees, ({ branches }) => branches)].filter(({ clash }) => clash);
}

/** The trees that every list has, and the lists without them. */
function splitCommon(lists: readonly (readonly ClashTree[])[]): [common: ClashTree[], rest: ClashTree[][]] {
  const keys = lists.map((list) => new Set(list.map(({ key }) => key)));
  const isCommon = ({ key }: ClashTree): boolean => keys.every((each) => each.has(key));
  return [lists[0]?.filter(isCommon) ?? [], lists.map((list) => list.filter((tree) => !isCommon(tree)))];
}
