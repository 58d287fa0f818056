// A judge of validity and a brute force, written straight from docs/resolution.md. They share no code with the resolver.
import semver from "semver";

function declared(manifest) {
  const entries = (field) => Object.entries(field ?? {});
  return [
    ...entries(manifest.dependencies).map(([name, range]) => ({ name, range, hides: true, isPrivate: true })),
    ...entries(manifest.optionalDependencies).map(([name, range]) => ({
      ...{ name, range },
      ...{ hides: true, isPrivate: true, isOptional: true },
    })),
    ...entries(manifest.peerDependencies).map(([name, range]) => ({
      ...{ name, range },
      ifPresent: manifest.peerDependenciesMeta?.[name]?.optional,
    })),
    ...entries(manifest.rookery?.dependencies).map(([name, entry]) => ({
      ...{ name, range: entry.range, isPrivate: entry.private, isOptional: entry.optional },
      hides: entry.private && name === manifest.name,
    })),
  ];
}

const fits = (node, { range }) => semver.satisfies(node.manifest.version, range);
const publicOf = (manifest) => declared(manifest).filter(({ isPrivate }) => !isPrivate);

/** A node here is `{ manifest, links }`, with its public links. Returns the nearest node of each name, and all nodes. */
function closureOf(node) {
  const [view, nodes] = [new Map([[node.manifest.name, node]]), new Set([node])];
  for (const { links } of nodes) {
    for (const [name, target] of links) {
      if (!view.has(name)) view.set(name, target);
      nodes.add(target);
    }
  }
  return { view, nodes };
}

/** What is wrong with a resolution, as sentences. */
export function faultsOf(resolution) {
  const nodes = new Map([...resolution.nodes.values()].map((node) => [node, { manifest: node.manifest.json }]));
  for (const [{ dependencies, key, unmet }, node] of nodes) {
    const edges = new Map([...dependencies].map(([name, edge]) => [name, nodes.get(edge.node)]));
    const links = new Map([...edges].filter(([name]) => publicOf(node.manifest).some((each) => each.name === name)));
    Object.assign(node, { key, unmet, edges, links });
  }

  const faults = [];
  const root = nodes.get(resolution.root);
  for (const node of nodes.values()) {
    const { view, nodes: handed } = node === root ? closureOf({ ...root, links: [] }) : closureOf(node);
    view.set(node.manifest.name, node);
    const added = new Set(node === root ? [root] : []);
    const see = (name, target) => {
      if ((view.get(name) ?? target) !== target) faults.push(`${node.key} sees two of ${name}`);
      view.set(name, target);
      if (!handed.has(target)) added.add(target);
    };
    for (const dependency of declared(node.manifest)) {
      const { name, isPrivate, hides, isOptional, ifPresent } = dependency;
      const target = node.edges.get(name);
      if (!target && !isOptional && !ifPresent) faults.push(`${node.key} lacks ${name}`);
      if (target && fits(target, dependency) === node.unmet.includes(name)) faults.push(`${node.key} misfits ${name}`);
      if (target && hides) view.delete(name);
      if (target && isPrivate) see(name, target);
    }
    for (const member of added) for (const [name, target] of member.links) see(name, target);
    for (const member of added) {
      const unlinked = declared(member.manifest).filter(({ name, ifPresent }) => ifPresent && !member.links.has(name));
      for (const { name } of unlinked) if (view.has(name)) faults.push(`${member.key} is not given ${name}`);
    }
  }
  return faults;
}

/**
 * The versions of the root's dependencies in the first valid answer, trying the newest first in written order.
 * Null if there is none. Undefined if hiding makes the closures grow without end.
 */
export function bruteForce(root, manifests) {
  const newestFirst = manifests.toSorted((a, b) => semver.rcompare(a.version, b.version));
  const isNeeded = ({ isOptional, ifPresent }) => !isOptional && !ifPresent;

  /** Each way to meet `wanted`, as the scope's view. A fresh node's links are filled in by `scopesOf`. */
  function* fill(view, wanted, hidden) {
    const [dependency, ...rest] = wanted;
    if (!dependency) return yield view;
    const { name } = dependency;
    if (view.has(name)) return fits(view.get(name), dependency) ? yield* fill(view, rest, hidden) : undefined;
    for (const manifest of newestFirst.filter((each) => each.name === name && fits({ manifest: each }, dependency))) {
      const node = hidden.get(name)?.manifest === manifest ? hidden.get(name) : { manifest };
      const brought = node.links ? [] : publicOf(manifest).filter(isNeeded);
      yield* fill(new Map(view).set(name, node), [...rest, ...brought], hidden);
    }
  }

  function* scopesOf(owner) {
    const given = owner.links ? closureOf(owner).view : new Map([[root.name, owner]]);
    const own = declared(owner.manifest).filter((each) => isNeeded(each) && (each.isPrivate || !owner.links));
    const hidden = new Map(own.filter(({ hides }) => hides).map(({ name }) => [name, given.get(name)]));
    for (const found of fill(new Map([...given].filter(([name]) => !hidden.has(name))), own, hidden)) {
      const view = new Map([...found].map(([name, node]) => [name, node.links ? node : { ...node, links: new Map() }]));
      const added = [...view].filter(([name]) => !found.get(name).links).map(([, node]) => node);
      const linked = added.flatMap((node) =>
        publicOf(node.manifest).flatMap((each) => (!each.isOptional && view.has(each.name) ? [[node, each]] : [])),
      );
      for (const [node, { name }] of linked) node.links.set(name, view.get(name));
      if (linked.every(([, each]) => fits(view.get(each.name), each))) yield { view, added };
    }
  }

  const keyOf = (node) => {
    const nodes = [...closureOf(node).nodes];
    if (nodes.length > 12) throw new RangeError("unbounded");
    const describe = ({ manifest, links }) => [
      manifest.name,
      manifest.version,
      [...links.values()].map((to) => nodes.indexOf(to)),
    ];
    return JSON.stringify(nodes.map(describe));
  };
  // A node that is met again is taken to be solvable, and all is done again whenever one turns out not to be.
  const failed = new Set();
  const firstGood = (owner, assumed) => {
    for (const { view, added } of scopesOf(owner)) {
      if (added.every((node) => node.manifest === root || isSolvable(node, assumed))) return view;
    }
    return undefined;
  };
  const isSolvable = (node, assumed) => {
    const key = keyOf(node);
    if (!failed.has(key) && !assumed.has(key) && !firstGood(node, assumed.add(key))) failed.add(key);
    return !failed.has(key);
  };
  try {
    for (;;) {
      const known = failed.size;
      const view = firstGood({ manifest: root }, new Set());
      if (!view) return null;
      if (failed.size > known) continue;
      return Object.fromEntries(
        declared(root)
          .filter(isNeeded)
          .map(({ name }) => [name, view.get(name).manifest.version]),
      );
    }
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
