import fc from "fast-check";
import { expect, test } from "vitest";
import { RookeryError } from "../../../bundle/errors.js";
import { DependencyUtils } from "../../../resolver/dependency-utils.js";
import type { KnownName } from "../../../server/incidents/messages.js";
import { reach } from "../../../server/incidents/worker.js";

const NAMES = ["a", "b", "c", "d", "e"];
const VERSIONS = ["1.0.0", "1.1.0"];
const needs = (maxKeys: number) =>
  fc.dictionary(fc.constantFrom(...NAMES), fc.constantFrom("^1", "^1", "^1", ...VERSIONS), { maxKeys });
const fields = fc.record({
  dependencies: needs(2),
  peerDependencies: fc.oneof({ weight: 5, arbitrary: fc.constant({}) }, needs(1)),
});
const count = NAMES.length * VERSIONS.length;

test("a version is said to resolve to the spec exactly if the resolver's answer holds that", async () => {
  const property = fc.asyncProperty(fc.array(fields, { minLength: count, maxLength: count }), async (all) => {
    const manifestOf = (name: string, version: string) => ({
      name,
      version,
      ...all[NAMES.indexOf(name) * VERSIONS.length + VERSIONS.indexOf(version)],
    });
    const known = NAMES.map((name): KnownName => {
      const versions = VERSIONS.map((version) => ({
        version,
        manifest: JSON.stringify(manifestOf(name, version)),
        isDeprecated: false,
        isOffered: true,
      }));
      return { name, versions, tags: {} };
    });
    const context = { host: { call: () => Promise.resolve(known.splice(0)) } } as unknown as Parameters<
      typeof reach
    >[1];
    const reached = await reach({ spec: "e@1.1.0", resolverMs: 600_000 }, context);

    const source = {
      list: (name: string) => ({ versions: VERSIONS, candidate: (version: string) => manifestOf(name, version) }),
    };
    for (const id of NAMES.flatMap((name) => VERSIONS.map((version) => `${name}@${version}`))) {
      const found = reached.find(({ path }) => path[0] === id);
      const resolution = await DependencyUtils.satisfyDependencyDomain(id, source, { withoutSuggestions: true }).catch(
        (error: unknown) => {
          if (!(error instanceof RookeryError)) throw error;
        },
      );
      if (!resolution || found?.isEstimate) continue;
      const holds = [...resolution.nodes.values()].some((node) => node.id.toString() === "e@1.1.0");
      expect(found?.resolves ?? false, id).toBe(holds);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
