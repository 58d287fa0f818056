// A logger that draws the graph, with the versions that were left and why.

/** The search goes breadth first, so the tree comes from each event's last argument, the dependent. */
export function treeLogger() {
  const branches = new Map();

  function branchOf(dependent, name) {
    const siblings = branches.get(`${dependent}`) ?? new Map();
    const branch = siblings.get(`${name}`) ?? { match: undefined, left: new Map() };
    branches.set(`${dependent}`, siblings.set(`${name}`, branch));
    return branch;
  }

  function matched(name, _context, match, _matchContext, dependent) {
    branchOf(dependent, name).match = match;
  }

  function* linesBelow(path) {
    const indent = "  ".repeat(path.length);
    for (const [name, { match, left }] of branches.get(path.at(-1)) ?? []) {
      yield `${indent}${match ?? `no ${name}`}`;
      for (const [bundle, why] of left) if (bundle !== `${match}`) yield `${indent}  (not ${bundle}: ${why})`;
      // Dependencies may form a cycle.
      if (match && !path.includes(`${match}`)) yield* linesBelow([...path, `${match}`]);
    }
  }

  return {
    exit: matched,
    dependencyFoundPinned: matched,

    dependencyVersionRangeMismatch(name, _context, range, candidate, _candidateContext, dependent) {
      branchOf(dependent, name).left.set(`${candidate}`, `it is outside ${range}`);
    },

    dependencyVersionRejected(name, _context, { reason }, candidate, _candidateContext, dependent) {
      branchOf(dependent, name).left.set(`${candidate}`, reason);
    },

    draw: (root) => [`${root}`, ...linesBelow([`${root}`])].join("\n"),
  };
}
