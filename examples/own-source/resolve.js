// The resolver alone, on a source of its caller's own: no server, no files.
//   node examples/own-source/resolve.js
import { DependencyUtils, UnsatisfiableError } from "rookery/resolver";

const shelf = {
  "acme.api": { "1.4.0": {}, "2.0.0": {} },
  "acme.words": { "1.0.0": {} },
  "acme.spell": {
    "1.0.0": { peerDependencies: { "acme.api": "^1" }, dependencies: { "acme.words": "^1" } },
    "2.0.0": { peerDependencies: { "acme.api": "^2" }, dependencies: { "acme.words": "^1" } },
  },
};

/** A source lists the versions of a name, and gives the manifest of each that the search needs. Both may be async. */
const source = {
  list(name) {
    if (!Object.hasOwn(shelf, name)) return undefined;
    return {
      versions: Object.keys(shelf[name]),
      candidate: async (version) => ({ name, version, ...shelf[name][version] }),
    };
  },
};

const editor = { name: "editor", version: "1.0.0", dependencies: { "acme.api": "^1", "acme.spell": "*" } };

console.log("The search:");
const logger = { enterVersion: (bundle) => console.log(`  trying ${bundle}`) };
const resolution = await DependencyUtils.satisfyDependencyDomain(editor, source, { logger });

console.log("The graph:");
for (const { id, dependencies } of resolution.nodes.values()) {
  for (const { dependency, node } of dependencies.values()) {
    console.log(`  ${id} -> ${node.id} (${dependency.visibility})`);
  }
}
for (const { name, version, reason } of resolution.heldBack) console.log(`  ${name} stays at ${version}: ${reason}`);

// acme.words is missing here, as it is private to acme.spell.
const seen = await DependencyUtils.satisfyDependencyRequirements(editor, source);
console.log(`The editor sees: ${[...seen.values()].map(({ id }) => id).join(", ")}`);

try {
  const clashing = { ...editor, dependencies: { "acme.api": "^1", "acme.spell": "^2" } };
  await DependencyUtils.satisfyDependencyDomain(clashing, source);
} catch (error) {
  if (!(error instanceof UnsatisfiableError)) throw error;
  console.log(`${error.message}\n${error.hint}`);
}
