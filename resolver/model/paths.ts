import { breadthFirst } from "./graph.js";

interface GraphNode<Node> {
  readonly dependencies: ReadonlyMap<string, { readonly node: Node }>;
}

const MAX_PATHS = 50;
/** Cycles can hide any number of dead ends between two paths. */
const MAX_STEPS = 200_000;

/** The paths from the root to a node that visit no node twice, shortest first. */
export function pathsTo<Node extends GraphNode<Node>>(
  target: Node,
  root: Node,
  nodes: readonly Node[],
): { paths: Node[][]; morePaths: boolean } {
  const dependenciesOf = (node: Node): Node[] => [...new Set([...node.dependencies.values()].map((edge) => edge.node))];
  const dependents = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) for (const dependency of dependenciesOf(node)) dependents.get(dependency)?.push(node);
  const nearness = new Map(
    [...breadthFirst([target], (node) => dependents.get(node) ?? [])].map((node, at) => [node, at]),
  );
  const farthestFirst = (a: Node, b: Node): number => (nearness.get(b) ?? 0) - (nearness.get(a) ?? 0);

  const paths: Node[][] = [];
  const path = new Set<Node>();
  const stack: { node: Node | undefined; ahead: Node[] }[] = [{ node: undefined, ahead: [root] }];
  for (let steps = 0, top; (top = stack.at(-1)) && paths.length <= MAX_PATHS && steps < MAX_STEPS; steps++) {
    const node = top.ahead.pop();
    if (!node) {
      if (top.node) path.delete(top.node);
      stack.pop();
    } else if (node === target) {
      paths.push([...path, node]);
    } else if (!path.has(node)) {
      path.add(node);
      stack.push({
        node,
        ahead: dependenciesOf(node)
          .filter((next) => nearness.has(next))
          .sort(farthestFirst),
      });
    }
  }
  return { paths: paths.slice(0, MAX_PATHS).sort((a, b) => a.length - b.length), morePaths: stack.length > 0 };
}
