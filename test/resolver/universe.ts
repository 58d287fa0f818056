// Small universes, written compactly: `{ "a@1": { dependencies: { x: "^1" } }, "x@1.2": {} }`.
import { DependencyUtils, Manifest } from "../../resolver/index.js";
import { splitAtVersion } from "../../bundle/identifier.js";

export const needs = (dependencies) => ({ dependencies });
export const peers = (peerDependencies) => ({ peerDependencies });
export const optional = (optionalDependencies) => ({ optionalDependencies });
export const shares = (dependencies) => ({ rookery: { dependencies } });
export const optionalPeers = (peerDependencies) => ({
  peerDependencies,
  peerDependenciesMeta: Object.fromEntries(Object.keys(peerDependencies).map((name) => [name, { optional: true }])),
});

export function manifestsOf(bundles) {
  return Object.entries(bundles).map(([id, fields]) => {
    const [name, short] = splitAtVersion(id);
    const zeros = /^\d+$/.test(short) ? ".0.0" : /^\d+\.\d+$/.test(short) ? ".0" : "";
    return { name, version: short + zeros, ...fields };
  });
}

/** A source that records what it is asked, and waits for `delay(name)` before it answers. */
export function sourceOf(bundles, { tags = {}, delay = undefined } = {}) {
  const byName = new Map();
  for (const manifest of manifestsOf(bundles)) {
    byName.set(manifest.name, (byName.get(manifest.name) ?? new Map()).set(manifest.version, manifest));
  }
  const source = {
    asked: [],
    read: [],
    async list(name) {
      source.asked.push(name);
      await delay?.(name);
      const versions = byName.get(name);
      const candidate = (version) => {
        source.read.push(`${name}@${version}`);
        return { manifest: Manifest.from(versions.get(version)) };
      };
      return versions && { versions: [...versions.keys()], tags: tags[name], candidate };
    },
  };
  return source;
}

export function resolve(root, bundles, { tags = undefined, ...options } = {}) {
  const isManifest = typeof root === "object" && !Array.isArray(root);
  const asked = isManifest ? { name: "app", version: "1.0.0", ...root } : root;
  return DependencyUtils.satisfyDependencyDomain(asked, sourceOf(bundles, { tags }), options);
}

/** The error that resolving ends in. */
export function failureOf(...args: Parameters<typeof resolve>) {
  return resolve(...args).then(
    (resolution) => Promise.reject(new Error(`It resolved to ${picksOf(resolution)}`)),
    (error) => error,
  );
}

const short = (node) => node.id.toString().replace(/(\.0){1,2}$/, "");

/** Every node but the root, sorted. An identifier that stands twice is two copies. */
export function picksOf({ nodes, root }) {
  return [...nodes.values()]
    .filter((node) => node !== root)
    .map(short)
    .sort()
    .join(" ");
}

/** What following names from the root leads to: `at(resolution, "a x")`. */
export function at({ root }, path) {
  const node = path.split(" ").reduce((from, slot) => from?.dependencies.get(slot)?.node, root);
  return node && short(node);
}
