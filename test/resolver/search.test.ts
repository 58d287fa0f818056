import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { compareVersions } from "../../bundle/versions/version.js";
import { DependencyUtils } from "../../resolver/index.js";
import { descending } from "../../resolver/model/value-set.js";
import { VersionIndex } from "../../resolver/model/version-index.js";
import { at, failureOf, needs, optionalPeers, peers, resolve, shares, sourceOf } from "./universe.js";

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const universe = (count, entriesOf) => Object.fromEntries(upTo(count).flatMap(entriesOf));

/** More guests than rooms. Any proof of that is exponentially long. */
function overbooked(rooms) {
  const bundles = universe(rooms + 1, (guest) =>
    upTo(rooms).flatMap((room) => [
      [`guest${guest}@${room}`, shares({ [`room${room}`]: `${guest}` })],
      [`room${room}@${guest}`, {}],
    ]),
  );
  return [shares(universe(rooms + 1, (guest) => [[`guest${guest}`, "*"]])), bundles];
}

/** Writes down each event without its last argument, the dependent. */
function recorder() {
  const events = [];
  const logger = new Proxy(
    {},
    {
      get:
        (_, event) =>
        (...args) =>
          events.push([event, ...args.slice(0, -1).filter(Boolean)].join(" ")),
    },
  );
  return { events, logger, count: (start) => events.filter((event) => event.startsWith(start)).length };
}

describe("learning", () => {
  test("a late conflict jumps over the choices that had no part in it", async () => {
    const { logger, count } = recorder();
    const middle = universe(20, (name) => upTo(5).map((major) => [`m${name}@${major}`, {}]));
    const root = shares({ first: "*", ...universe(20, (name) => [[`m${name}`, "*"]]), last: "1" });
    const bundles = { ...middle, "first@1": {}, "first@2": {}, "last@1": shares({ first: "1" }) };
    expect(at(await resolve(root, bundles, { logger }), "first")).toBe("first@1");
    expect(count("enterVersion m")).toBe(40);
  });

  test("versions that fail alike are refused together, also for a private reason", async () => {
    const { logger, count } = recorder();
    const plugin = (helper) => ({ ...needs({ helper }), ...peers({ api: "*" }) });
    const bundles = {
      ...universe(200, (major) => [
        [`api@${major}`, {}],
        [`plugin@${major}`, plugin(major > 10 ? "2" : "1")],
      ]),
      ...{ "helper@1": peers({ api: "*" }), "helper@2": peers({ api: ">150" }) },
    };
    expect(at(await resolve(needs({ api: "<100", plugin: "*" }), bundles, { logger }), "plugin")).toBe("plugin@10");
    expect(count("enterVersion")).toBeLessThan(25);
  });

  test.each([
    ["private", needs],
    ["public", peers],
  ])("a %s chain may be deeper than the stack", async (_, link) => {
    const chain = universe(6000, (index) => [[`c${index}@1`, index < 6000 ? link({ [`c${index + 1}`]: "1" }) : {}]]);
    expect(Object.keys((await resolve("c1", chain)).toJSON().nodes)).toHaveLength(6000);
  });
});

describe("giving up", () => {
  test("is RESOLUTION_LIMIT, names the trouble, and leaves the logger's calls nested", async () => {
    const { logger, count } = recorder();
    const error = await failureOf(...overbooked(14), { timeoutMs: 400, logger });
    expect(error.code).toBe("RESOLUTION_LIMIT");
    expect(error.message).toMatch(/There may still be an answer\. It struggled most with (guest|room)\d+, /);
    expect([count("exit "), count("exitVersion ")]).toEqual([count("enter "), count("enterVersion ")]);
  });

  test("a signal is heard by a search that never waits", async () => {
    const error = await failureOf(...overbooked(14), { signal: AbortSignal.timeout(100) });
    expect([error.code, error.cause.name]).toEqual(["RESOLUTION_LIMIT", "TimeoutError"]);
  });

  test("and by one that waits for ever", async () => {
    const source = { list: () => new Promise(() => undefined) };
    const resolving = DependencyUtils.satisfyDependencyDomain("a", source, { signal: AbortSignal.timeout(10) });
    await expect(resolving).rejects.toMatchObject({ code: "RESOLUTION_LIMIT" });
  });

  test("a small problem of the same kind is proven to have no answer", async () => {
    expect((await failureOf(...overbooked(4))).code).toBe("UNSATISFIABLE");
  });
});

describe("the source", () => {
  const bundles = {
    "a@1": {},
    "a@2": { ...needs({ x: "1" }), ...optionalPeers({ unused: "1" }) },
    "b@1": needs({ x: "1" }),
    "x@1": {},
  };

  test("is asked once for each name that may be added, and only for the versions that are tried", async () => {
    const source = sourceOf(bundles);
    await DependencyUtils.satisfyDependencyDomain(needs({ a: "*", b: "*" }), source);
    expect([source.asked.sort(), source.read.sort()]).toEqual([
      ["a", "b", "x"],
      ["a@2.0.0", "b@1.0.0", "x@1.0.0"],
    ]);
  });

  test("is asked ahead of the search", async () => {
    let release;
    const askedForX = new Promise((resolve) => (release = resolve));
    // The reply for `a` comes only once a dependency of `b` has been asked for.
    const source = sourceOf(bundles, { delay: (name) => (name === "a" ? askedForX : name === "x" && release()) });
    expect((await DependencyUtils.satisfyDependencyDomain(needs({ a: "*", b: "*" }), source)).nodes.size).toBe(4);
  });

  test("fails the resolution with its outage, where an older version would have done", async () => {
    const outage = new RookeryError("SERVER_UNAVAILABLE", "down");
    const source = sourceOf(bundles, { delay: (name) => name === "x" && Promise.reject(outage) });
    await expect(DependencyUtils.satisfyDependencyDomain(needs({ a: "*" }), source)).rejects.toBe(outage);
  });

  test("gives the flat view what the root sees", async () => {
    const source = sourceOf({ ...bundles, "b@1": peers({ y: "1" }), "y@1": {} });
    const view = await DependencyUtils.satisfyDependencyRequirements(needs({ a: "*", b: "*" }), source);
    expect([...view.keys()]).toEqual(["root", "a", "b", "y"]);
  });
});

test("the logger hears the search that ran", async () => {
  const { events, logger } = recorder();
  await resolve(
    shares({ x: "1", a: "*" }),
    { "x@1": {}, "x@2": {}, "a@1": shares({ x: "*" }), "a@2": shares({ x: "2" }) },
    { logger },
  );
  expect(events).toEqual([
    ...["enter app", "enterVersion app@1.0.0"],
    ...["enter x", "dependencyVersionRangeMismatch x 1 x@2.0.0", "enterVersion x@1.0.0"],
    ...[
      "enter a",
      "enterVersion a@2.0.0",
      "dependencyVersionRangeMismatchForPinnedBundle x 2 x@1.0.0",
      "exitVersion a@2.0.0",
    ],
    ...["enterVersion a@1.0.0", "dependencyFoundPinned x x@1.0.0", "exitVersion a@1.0.0", "exit a a@1.0.0"],
    ...["exitVersion x@1.0.0", "exit x x@1.0.0", "exitVersion app@1.0.0", "exit app app@1.0.0"],
  ]);
});

test.each([
  { prefer: "best" },
  { kinds: "dev" },
  { timeoutMs: NaN },
  { overrides: { x: 1 } },
  { overrides: { x: "$y" } },
])("the option %j is refused", async (options) =>
  expect((await failureOf({}, {}, options)).code).toBe("INVALID_CONFIGURATION"),
);

test("the index of versions agrees with semver", () => {
  const number = fc.nat(2);
  const version = fc.tuple(number, number, number, fc.constantFrom("", "", "-0", "-rc.2", "-rc.10", "-b"));
  const spelled = version.map(([major, minor, patch, label]) => `${major}.${minor}.${patch}${label}`);
  const comparator = fc
    .tuple(fc.constantFrom("", "^", "~", ">", ">=", "<", "<="), fc.oneof(spelled, number))
    .map((parts) => parts.join(""));
  const joined = (part, separator) =>
    fc.array(part, { minLength: 1, maxLength: 2 }).map((parts) => parts.join(separator));
  const property = fc.property(
    fc.uniqueArray(spelled, { maxLength: 40, size: "max" }),
    joined(joined(comparator, " "), " || "),
    fc.boolean(),
    (versions, text, anyPrerelease) => {
      const [index, range] = [new VersionIndex(versions), VersionRange.parse(text)];
      const found = [...descending(index.matching(range, anyPrerelease))].map((position) => index.versions[position]);
      expect(found.sort()).toEqual(versions.filter((each) => range.includes(each, { anyPrerelease })).sort());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("an index puts versions in semver's order", () => {
  const label = fc.constantFrom("0", "2", "10", "a", "B", "rc", "rc-1", "1a", "-");
  const version = fc
    .tuple(fc.constantFrom("1.0.0", "1.0.2", "1.10.0"), fc.array(label, { maxLength: 3 }))
    .map(([release, labels]) => (labels.length > 0 ? `${release}-${labels.join(".")}` : release));
  const property = fc.property(fc.uniqueArray(version, { maxLength: 30, size: "max" }), (versions) => {
    expect(new VersionIndex(versions).versions).toEqual(versions.toSorted(compareVersions));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
