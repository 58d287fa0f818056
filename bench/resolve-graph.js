// node resolve-graph.js SHAPE SIZE: resolves a generated graph from memory, and prints the milliseconds that it took.
import assert from "node:assert/strict";
import { DependencyUtils, Manifest } from "rookery/resolver";

const WARM_UP_SIZE = 500;

/** Each gives, for a size: the number of versions of a name, a version's fields, and how many nodes are right. */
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
};

function on(indexes) {
  return Object.fromEntries(indexes.map((index) => [`n${index}`, "*"]));
}

async function resolve({ versions: count, fields, nodes }) {
  const versions = Array.from({ length: count }, (_, index) => `${index + 1}.0.0`);
  const list = (name) => ({
    versions,
    candidate: (version) => ({
      manifest: Manifest.from({ name, version, ...fields(Number(name.slice(1)), parseInt(version)) }),
    }),
  });
  const started = performance.now();
  const resolution = await DependencyUtils.satisfyDependencyDomain({ dependencies: on([0]) }, { list });
  assert.equal(resolution.nodes.size, nodes + 1);
  return performance.now() - started;
}

const [shape, size] = process.argv.slice(2);
// Otherwise the compiler's warming up would flatter the larger size.
for (let round = 0; round < 3; round++) await resolve(shapes[shape](WARM_UP_SIZE));
console.log(await resolve(shapes[shape](Number(size))));
