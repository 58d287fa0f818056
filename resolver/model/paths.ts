interface GraphNode<Node> {
  readonly dependencies: ReadonlyMap<string, { readonly node: Node }>;
}

const MAX_PATHS = 50;
/** Cycles can hide any number of dead ends between two paths. */
const MAX_STEPS = 200_000;

/** The shortest paths from the root to a node that visit no node twice, shortest first. */
export function pathsTo<Node extends GraphNode<Node>>(
  target: Node,
  root: Node,
  nodes: readonly Node[],
): { paths: Node[][]; morePaths: boolean } {
  const { distances, onward } = waysTo(target, nodes);
  const paths: Node[][] = [];
  let steps = 0;
  // Iterative deepening, since the first paths of a single depth-first search would not be the shortest.
  for (let length = distances.get(root) ?? Infinity, longer; length < Infinity; length = longer) {
    longer = Infinity;
    const path = new Set<Node>();
    const stack: { node: Node | undefined; ahead: Node[] }[] = [{ node: undefined, ahead: [root] }];
    for (let top; (top = stack.at(-1)); steps++) {
      if (paths.length > MAX_PATHS || steps >= MAX_STEPS) return { paths: paths.slice(0, MAX_PATHS), morePaths: true };
      const node = top.ahead.pop();
      if (!node) {
        if (top.node) path.delete(top.node);
        stack.pop();
      } else if (!path.has(node)) {
        const least = path.size + (distances.get(node) ?? Infinity);
        if (least > length) {
          longer = Math.min(longer, least);
        } else if (node !== target) {
          path.add(node);
          stack.push({ node, ahead: [...(onward.get(node) ?? [])] });
        } else if (least === length) {
          paths.push([...path, node]);
        }
      }
    }
  }
  return { paths: paths.slice(0, MAX_PATHS), morePaths: paths.length > MAX_PATHS };
}

/** Both maps hold only the nodes that lead to the target. */
interface WaysToTarget<Node> {
  readonly distances: ReadonlyMap<Node, number>;
  /** The dependencies of each node that lead to the target, with the nearest to it last. */
  readonly onward: ReadonlyMap<Node, readonly Node[]>;
}

function waysTo<Node extends GraphNode<Node>>(target: Node, nodes: readonly Node[]): WaysToTarget<Node> {
  const dependenciesOf = (node: Node): Set<Node> => new Set([...node.dependencies.values()].map((edge) => edge.node));
  const dependents = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) for (const dependency of dependenciesOf(node)) dependents.get(dependency)?.push(node);

  const distances = new Map([[target, 0]]);
  for (const [node, distance] of distances) {
    for (const dependent of dependents.get(node) ?? []) {
      if (!distances.has(dependent)) distances.set(dependent, distance + 1);
    }
  }
  const onward = new Map<Node, Node[]>([...distances.keys()].map((node) => [node, []]));
  for (const node of [...distances.keys()].reverse()) {
    for (const dependent of dependents.get(node) ?? []) onward.get(dependent)?.push(node);
  }
  return { distances, onward };
}
