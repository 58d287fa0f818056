// node resolve-graph.js SHAPE SIZE: resolves a generated graph from memory, and prints the milliseconds that it took.
import assert from "node:assert/strict";
import { DependencyUtils, Manifest } from "rookery/resolver";

const WARM_UP_SIZE = 500;

/** Each gives, for a size: the number of versions of a name, a version's fields, and the nodes and unmet peers to expect. */
const shapes = {
  layers: (size) => ({
    versions: 10,
    fields: (index) => ({
      dependencies: on([1, 7, 31, 127].map((step) => index + step).filter((next) => next < size)),
    }),
    nodes: size,
  }),
  "private chain": (size) => ({
    versions: 1,
    fields: (index) => ({ dependencies: on(index + 1 < size ? [index + 1] : []) }),
    nodes: size,
  }),
  "public chain": (size) => ({
    versions: 1,
    fields: (index) => ({ peerDependencies: on(index + 1 < size ? [index + 1] : []) }),
    nodes: size,
  }),
  // Two bundles are released together, and only the oldest tenth of them fits with a third.
  lockstep: (size) => ({
    versions: size,
    fields: (index, major) =>
      [{ peerDependencies: { n1: `${major}`, n2: "1" } }, { peerDependencies: { n2: major * 10 > size ? ">1" : "1" } }][
        index
      ],
    nodes: 3,
  }),
  "unmet peers, a scope each": (size) =>
    withPlugins(size, size + 1, (index) => (index === 0 ? on(span(1, size)) : withHost([size + index]))),
  "unmet peers in one scope": (size) => withPlugins(size, 1, () => withHost(span(1, size))),
  "unmet peers in a chain": (size) =>
    withPlugins(size, size, (index) => withHost(index + 1 < size ? [index + 1, size + index] : [size + index])),
};

function on(indexes) {
  return Object.fromEntries(indexes.map((index) => [`n${index}`, "*"]));
}

function span(first, length) {
  return Array.from({ length }, (_, index) => first + index);
}

function withHost(indexes) {
  return { ...on(indexes), host: "2" };
}

/** The first names are bundles with these dependencies. After them come plugins, which all want an older host. */
function withPlugins(plugins, bundles, dependenciesOf) {
  const fields = (index) =>
    index < bundles ? { dependencies: dependenciesOf(index) } : { peerDependencies: { host: "1" } };
  return { versions: 2, fields, nodes: bundles + plugins + 1, unmet: plugins };
}

async function resolve({ versions: count, fields, nodes, unmet = 0 }) {
  const versions = Array.from({ length: count }, (_, index) => `${index + 1}.0.0`);
  const list = (name) => ({
    versions,
    candidate: (version) => ({
      manifest: Manifest.from({
        name,
        version,
        ...(name !== "host" && fields(Number(name.slice(1)), parseInt(version))),
      }),
    }),
  });
  const started = performance.now();
  const resolution = await DependencyUtils.satisfyDependencyDomain({ dependencies: on([0]) }, { list });
  assert.equal(resolution.nodes.size, nodes + 1);
  assert.equal([...resolution.nodes.values()].flatMap((node) => node.unmet).length, unmet);
  return performance.now() - started;
}

const [shape, size] = process.argv.slice(2);
// Otherwise the compiler's warming up would flatter the larger size.
for (let round = 0; round < 3; round++) await resolve(shapes[shape](WARM_UP_SIZE));
console.log(await resolve(shapes[shape](Number(size))));
