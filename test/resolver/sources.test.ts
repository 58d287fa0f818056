import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { BundleIdentifier, DependencyUtils, Manifest, RookeryError } from "../../resolver/index.js";
import { manifestsOf, needs, optional, peers, picksOf, resolve, sourceOf } from "./universe.js";

const { satisfyDependencyDomain } = DependencyUtils;

/** Promises plain manifests, each after `turnsOf` turns of the event loop. */
function asyncSourceOf(bundles, { tags = {}, turnsOf = (count: number) => count % 2 } = {}) {
  const manifests = manifestsOf(bundles);
  const read: string[] = [];
  const list = (name: string) => {
    const own = manifests.filter((manifest) => manifest.name === name);
    const candidate = async (version: string) => {
      for (let turns = turnsOf(read.push(`${name}@${version}`)); turns > 0; turns--) await nextTurn();
      return own.find((manifest) => manifest.version === version);
    };
    return { versions: own.map(({ version }) => version), tags: tags[name], candidate };
  };
  return { list, read };
}

const numbered = (count: number, entriesOf: (number: number) => object) =>
  Object.assign({}, ...Array.from({ length: count }, (_, index) => entriesOf(index + 1)));

/** All that a caller can see of a resolution. */
async function outcomeOf(root, source) {
  const events: string[] = [];
  const logger = new Proxy({}, { get: (_, event: string) => (id) => events.push(`${event} ${id}`) });
  const result = await satisfyDependencyDomain(root, source, { logger }).then(
    (resolution) => [
      resolution.toJSON(),
      [...resolution.nodes.values()].map(({ id }) => resolution.why(`${id}`)[0].notNewer),
    ],
    ({ code, message, hint }) => [code, message, hint],
  );
  return { result, events };
}

describe("an async candidate", () => {
  const plugins = {
    "host@1": {},
    "host@2": {},
    "p@1": peers({ host: "1" }),
    "p@2": peers({ host: "2" }),
    "p@3": peers({ host: "2" }),
  };
  const manyPlugins = numbered(40, (n) => ({ [`p${n}@1`]: peers({ host: "1" }), [`p${n}@2`]: peers({ host: "2" }) }));
  const cases = [
    ["a step back", needs({ host: "1", p: "*" }), plugins],
    ["a failure with hints", needs({ host: "1", p: ">1" }), plugins],
    ["a root that steps back", "a", { "a@1": {}, "a@2": needs({ gone: "1" }), "a@3": needs({ gone: "1" }) }],
    ["deprecations", needs({ a: "*" }), { "a@1": {}, "a@2": { deprecated: "no" }, "a@3": { deprecated: "no" } }],
    ["a broken manifest", needs({ a: "*" }), { "a@1": {}, "a@2": { rookery: { dependencies: 1 } } }],
    ["an omission", optional({ a: "*" }), { "a@1": needs({ gone: "1" }) }],
    [
      "a newer release than latest",
      needs({ a: "*" }),
      { "a@1": {}, "a@2": { deprecated: "no" } },
      { a: { latest: "1.0.0" } },
    ],
    [
      "many steps back",
      needs({ host: "1", ...numbered(40, (n) => ({ [`p${n}`]: "*" })) }),
      { ...plugins, ...manyPlugins },
    ],
  ];

  test.each(cases)(
    "gives the same result and events after %s, whatever the timing",
    async (_, root, bundles, tags = {}) => {
      const expected = await outcomeOf(root, sourceOf(bundles, { tags }));
      for (const turnsOf of [() => 0, (count) => (count * 7) % 5]) {
        const source = asyncSourceOf(bundles, { tags, turnsOf });
        expect(await outcomeOf(root, source)).toEqual(expected);
        expect(source.read).toEqual([...new Set(source.read)]);
      }
    },
  );

  test("is asked only for the versions that are needed", async () => {
    const next = (n: number) => (n < 50 ? needs({ [`n${n + 1}`]: "*" }) : {});
    const source = asyncSourceOf(numbered(50, (n) => numbered(10, (major) => ({ [`n${n}@${major}`]: next(n) }))));

    const { nodes } = await satisfyDependencyDomain("n1", source);

    expect(source.read).toEqual([...nodes.values()].map(({ id }) => `${id}`));
  });

  const failingWith = (error) => ({
    list: (name) => ({
      versions: ["1.0.0", "2.0.0"],
      candidate: async (version) => (version === "2.0.0" ? Promise.reject(error) : { name, version }),
    }),
  });

  test("passes over a version that it refuses, but never one that is out of reach", async () => {
    const over = (error) => satisfyDependencyDomain(["a"], failingWith(error));
    const own = new Error("down");

    expect(picksOf(await over(new RookeryError("INVALID_BUNDLE", "damaged")))).toBe("a@1");
    await expect(over(new RookeryError("SERVER_UNAVAILABLE", "down"))).rejects.toMatchObject({
      code: "SERVER_UNAVAILABLE",
    });
    await expect(over(own)).rejects.toBe(own);
  });

  test("that never arrives is given up at the signal, with every event closed", async () => {
    const controller = new AbortController();
    const candidate = () => new Promise<never>(() => setImmediate(() => controller.abort()));
    let depth = 0;
    const options = { signal: controller.signal, logger: { enter: () => depth++, exit: () => depth-- } };

    const resolving = satisfyDependencyDomain(
      needs({ a: "1" }),
      { list: () => ({ versions: ["1.0.0"], candidate }) },
      options,
    );

    await expect(resolving).rejects.toMatchObject({ code: "RESOLUTION_LIMIT" });
    expect(depth).toBe(0);
  });
});

describe("a caller's source", () => {
  const json = { name: "a", version: "1.0.0" };
  const giving = (answer) => ({ list: () => ({ versions: ["1.0.0"], candidate: () => answer }) });
  const listing = (fields) => ({ list: () => ({ versions: ["1.0.0"], candidate: () => json, ...fields }) });

  test.each([[json], [{ manifest: json }], [Manifest.from(json)], [{ ...json, manifest: "x.json" }]])(
    "may give %j",
    async (answer) => {
      expect(picksOf(await satisfyDependencyDomain(["a"], giving(answer)))).toBe("a@1");
    },
  );

  test.each([
    [undefined, "have a method list(name, context), but it is undefined"],
    [Promise.resolve(), "but it is a Promise"],
    [{ ...giving(json), remark: "x" }, "remark must be a function"],
    [{ lookupBundleVersions() {} }, "no method lookupBundleInformation"],
    [{ list: () => ["1.0.0"] }, 'list("a") gave an array, not an object with versions'],
    [{ list: () => ({}) }, 'list("a") gave undefined as versions'],
    [listing({ versions: new Set(["1.0.0"]) }), "gave a Set as versions"],
    [listing({ versions: ["1.0"] }), '"1.0" among its versions, which is not semver'],
    [listing({ versions: ["v1.0.0"] }), "must be spelled 1.0.0"],
    [listing({ candidate: undefined }), "gave undefined as candidate"],
    [listing({ tags: new Map() }), "gave a Map as tags"],
    [giving(undefined), 'candidate("1.0.0") of a gave undefined'],
    [giving(Promise.resolve()), 'candidate("1.0.0") of a gave undefined'],
    [giving({ manifest: "{}" }), 'gave "{}" as manifest'],
    [giving({ dependencies: {} }), 'whose name is undefined, not "a"'],
    [giving({ manifest: Manifest.from({ ...json, name: "b" }) }), 'whose name is "b", not "a"'],
    [giving({ ...json, version: "2.0.0" }), 'whose version is "2.0.0", not "1.0.0"'],
    [giving({ manifest: json, integrity: 1 }), "gave 1 as integrity"],
  ])("has its mistake named: %#", async (source, message) => {
    for (const root of ["a", optional({ a: "*" })]) {
      const error = { name: "RookeryError", code: "INVALID_CONFIGURATION", message: expect.stringContaining(message) };
      await expect(satisfyDependencyDomain(root, source)).rejects.toMatchObject(error);
    }
  });

  test.each([
    [{ versions: ["1.0.0", "2.0.0beta"] }, "a@>=2.0.0-0", '"2.0.0beta" among its versions, which must be spelled'],
    [{ tags: { latest: "2.0.0", next: "2.0.0" } }, "a@next", 'for "2.0.0", which is not among its versions'],
  ])("may list what the search cannot use, which a failure names: %j", async (fields, spec, message) => {
    expect(picksOf(await satisfyDependencyDomain(["a"], listing(fields)))).toBe("a@1");
    await expect(satisfyDependencyDomain(spec, listing(fields))).rejects.toThrow(message);
    const manifest = { dependencies: { a: spec.slice(2) } };
    await expect(satisfyDependencyDomain(manifest, listing(fields))).rejects.toThrow(message);
  });

  test("may give null for what is optional", async () => {
    const source = listing({ storage: null, precedence: null, tags: null });
    expect(picksOf(await satisfyDependencyDomain(["a"], source))).toBe("a@1");
  });

  test("is not the first argument", async () => {
    await expect(satisfyDependencyDomain(giving(json), json)).rejects.toThrow("The arguments are swapped");
  });
});

describe("the root", () => {
  const bundles = { "x@1.2": {}, "x-v1.2@1": needs({ x: "1" }), "x-v1.2@2": needs({ x: "1" }) };
  const over = (root) => satisfyDependencyDomain(root, sourceOf(bundles));

  test("may be an identifier, which means that bundle", async () => {
    const { root } = await over(BundleIdentifier.of("x-v1.2", "1.0.0"));

    expect([`${root.id}`, ...root.dependencies.keys()]).toEqual(["x-v1.2@1.0.0", "x"]);
    expect(`${(await over(BundleIdentifier.of("x-v1.2"))).root.id}`).toBe("x-v1.2@2.0.0");
    expect(picksOf(await resolve([BundleIdentifier.of("x-v1.2"), "x"], bundles))).toBe("x-v1.2@2 x@1.2");
    for (const absent of ["y", "x@3.0.0"]) {
      await expect(over(BundleIdentifier.parse(absent))).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
    }
  });

  test("is no other object", async () => {
    const resolution = await over("x");
    const plain = [structuredClone(resolution.root.id), { versions: ["1.2.0"], relativeLookup: {} }];
    const instances = [new Map(), new URL("file:///x"), Promise.resolve({}), resolution, resolution.root];
    for (const root of [...plain, ...instances, null, 1]) {
      await expect(over(root)).rejects.toThrow("The root must be a spec");
    }
    await expect(over([{ name: "x" }])).rejects.toMatchObject({ code: "INVALID_IDENTIFIER" });
  });
});
