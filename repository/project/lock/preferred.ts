import { ownField } from "../../../bundle/json.js";
import type { NodeJson, ResolutionJson } from "../../../resolver/resolution.js";
import { nameOf } from "./lock.js";

/** The identifiers that these names stand for, as a bundle's own name or as an alias. */
export function idsNamed(names: readonly string[], graphs: readonly ResolutionJson[]): Set<string> {
  const ids = new Set<string>();
  for (const { nodes } of graphs) {
    for (const [slot, key] of Object.values(nodes).flatMap(({ dependencies }) => Object.entries(dependencies))) {
      const target = ownField(nodes, key);
      if (target && (names.includes(slot) || names.includes(nameOf(target)))) ids.add(target.id);
    }
  }
  return ids;
}

/** One graph for the resolver's `locked`, with the edges of all of these but those that lead to an `unlocked` one. */
export function preferredOf(graphs: readonly ResolutionJson[], unlocked: ReadonlySet<string>): ResolutionJson {
  const nodes = graphs.flatMap(({ root, nodes }, side) =>
    Object.entries(nodes).map(([key, { id, dependencies, tags = [] }]): [string, NodeJson] => {
      const kept = Object.entries(dependencies).filter(([, to]) => !unlocked.has(ownField(nodes, to)?.id ?? ""));
      const edges = Object.fromEntries(kept.map(([slot, to]) => [slot, `${side} ${to}`]));
      // The resolver takes every node with an empty identifier for the project, so each side keeps its own.
      return [`${side} ${key}`, { id: key === root ? "" : id, dependencies: edges, tags }];
    }),
  );
  return { root: "", nodes: Object.fromEntries(nodes) };
}
