/**
 * The strongly connected components reachable from `starts`, each after all that it leads to.
 * Tarjan's algorithm, on a stack of its own: graphs here run thousands deep.
 */
export function stronglyConnected<Node>(starts: Iterable<Node>, next: (node: Node) => Iterable<Node>): Node[][] {
  const components: Node[][] = [];
  const open: Node[] = [];
  /** A node's place in `open`, or infinity once its component is complete. */
  const places = new Map<Node, number>();
  const path: { place: number; lowest: number; ahead: Iterator<Node> }[] = [];

  const enter = (node: Node): void => {
    places.set(node, open.length);
    path.push({ place: open.length, lowest: open.length, ahead: next(node)[Symbol.iterator]() });
    open.push(node);
  };

  for (const start of starts) {
    if (!places.has(start)) enter(start);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const step = visit.ahead.next();
      if (!step.done) {
        const place = places.get(step.value);
        if (place === undefined) enter(step.value);
        else visit.lowest = Math.min(visit.lowest, place);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent && visit.lowest < visit.place) {
        parent.lowest = Math.min(parent.lowest, visit.lowest);
      } else {
        const component = open.splice(visit.place);
        for (const node of component) places.set(node, Infinity);
        components.push(component);
      }
    }
  }
  return components;
}

/** All that `starts` lead to, themselves included, nearest first. */
export function breadthFirst<Node>(starts: Iterable<Node>, next: (node: Node) => Iterable<Node>): Set<Node> {
  const reached = new Set(starts);
  for (const node of reached) for (const neighbour of next(node)) reached.add(neighbour);
  return reached;
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupedBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (groups.get(keyOf(item))?.push(item) === undefined) groups.set(keyOf(item), [item]);
  return groups;
}
