import { expect, test } from "vitest";
import { DependencyUtils } from "../../../resolver/index.js";
import { buildIn, projectWith } from "../../support/build.js";
import { bundleTarball, temporaryFolder } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";

Object.assign(globalThis, { DependencyUtils });

const bundle = (name: string, version: string, dependencies = {}, text = "") =>
  bundleTarball({ name, version, dependencies }, { "a.txt": text });
const asking = (expression: string) =>
  `export const ask = { run: async (_, { lookup, resolve }) => ${expression} };
  export default (build) => build.run(ask);`;
const stored = [bundle("a", "1.0.0", { b: "^1" }), bundle("b", "1.0.0")];
const [newA, newB, nextB, other] = [
  bundle("a", "2.0.0"),
  bundle("b", "1.1.0"),
  bundle("b", "2.0.0"),
  bundle("c", "1.0.0"),
];
const replacedA = bundle("a", "1.0.0", { b: "^1" }, "other content");

test.each([
  ['(await lookup.lookupBundleVersions("a")).versions', other, newA, "the versions or tags of a"],
  ['(await lookup.lookupBundleInformation("a@1.0.0")).integrity', newA, replacedA, "the bundle a@1.0.0"],
  ['(await lookup.lookupBundle("c"))?.integrity', newA, other, "the bundle c"],
  [
    '(await lookup.lookupBundleIdentifiers("a")).identifiers.length',
    other,
    bundle("a-cli", "1.0.0"),
    "the identifiers under a",
  ],
  ['(await resolve("a@^1")).toJSON()', nextB, newB, "the resolution of a@^1"],
  ['(await resolve({ dependencies: { a: "^1" } })).toJSON()', newA, replacedA, "the resolution of a manifest with a"],
  ['resolve(["a@^2"]).then(() => "found", ({ code }) => code)', other, newA, "the resolution of a@^2"],
  ['(await DependencyUtils.satisfyDependencyDomain("a@^1", lookup)).toJSON()', nextB, newB, "the resolution of a@^1"],
  [
    '(await (await resolve("a")).root.context.lookupBundleVersions("c"))?.versions',
    nextB,
    other,
    "the versions or tags of c",
  ],
])("%s reruns when its answer changes, and only then", async (expression, harmless, changing, subject) => {
  const project = await projectWith({}, asking(expression), stored);
  const { result } = await project.build();
  await project.publish(harmless);
  expect(await project.build()).toMatchObject({ result, ran: [] });
  await project.publish(changing);
  const rebuilt = await project.build();
  expect(rebuilt.reasons).toEqual([`${subject} changed`]);
  expect(rebuilt.result).not.toEqual(result);
});

test("follows a tag through a relative lookup, and takes no outage for an answer", async () => {
  const listing = packument({ "1.0.0": { name: "b", version: "1.0.0" }, "2.0.0": { name: "b", version: "2.0.0" } });
  const registry = await startRegistry({ "/b": { ...listing, "dist-tags": { latest: "1.0.0" } } });
  const script = asking(`lookup.lookupBundleIdentifiers("b")
    .then(({ relativeLookup }) => relativeLookup.lookupBundle("b"))
    .then(({ id }) => id.version, () => "outage")`);
  const [folder, home] = [temporaryFolder({ "rookery.build.mjs": script }), temporaryFolder()];
  const server = { type: "server", url: registry.url, retries: 0 } as const;
  const repository = await openIn(folder, [{ type: "local" }, server], home);
  expect((await buildIn(repository)).result).toBe("1.0.0");

  registry.routes["/b"] = listing;
  expect(await buildIn(repository)).toMatchObject({ result: "2.0.0", reasons: ["the bundle b changed"] });

  registry.routes["/b"] = (response) => response.writeHead(500).end();
  const offline = await openIn(folder, [{ type: "local" }, { ...server, offline: true }], home);
  expect(await buildIn(offline)).toMatchObject({ result: "2.0.0", ran: [] });
  const reasons = [expect.stringContaining("cannot be checked")];
  expect(await buildIn(repository)).toMatchObject({ result: "outage", reasons });
  expect((await buildIn(repository)).ran).toEqual(["ask"]);
  registry.routes["/b"] = listing;
  expect((await buildIn(repository)).result).toBe("2.0.0");
});
