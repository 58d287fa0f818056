// Generators of locks, ours and other managers', for a root with the members `apps/m` and `libs/a`.
import fc from "fast-check";
import { dump } from "js-yaml";
import { fixed, joined, json, oneOf, some, type Text } from "./combinators.js";
import { ADDRESS, byName, comparator, integrity, npmRange } from "./grammars.js";

const COMMIT = "0123456789abcdef0123456789abcdef01234567";
const [TARBALL, GIT] = [`${ADDRESS}a.tgz`, `git+${ADDRESS}a.git#${COMMIT}`];

/** Mostly one side alone, and now and then two as git leaves them. */
const mayConflict = (side: Text): Text =>
  fc.oneof({ weight: 5, arbitrary: side }, joined("<<<<<<< ours\n", side, "\n=======\n", side, "\n>>>>>>> theirs\n"));

const locator = fc.constantFrom<object>(
  { storage: "server", integrity },
  { storage: "server", tarball: "files/a.tgz", integrity },
  { storage: "file", path: "vendor/a.tgz", integrity },
  { storage: "link", path: "../a" },
  { url: TARBALL, integrity },
  { git: `${ADDRESS}a.git`, commit: COMMIT, directory: "a" },
);
const nodeFields = some(
  {
    dependencies: byName(fixed("a@1.0.0")),
    patch: fixed({ path: "patches/a.patch", hash: integrity }),
    os: fc.array(fc.string(), { maxLength: 2 }),
    ...Object.fromEntries(["public", "optional", "ifPresent", "unmet", "accepted"].map((key) => [key, fixed(["a"])])),
    tags: fixed(["next"]),
    when: byName(fixed([{ cpu: ["x64", "arm64"] }])),
  },
  "dependencies",
);
const member = (path: string, id: string, dependencies: object) => fixed({ id, storage: "link", path, dependencies });
export const rookery = mayConflict(
  json(
    some(
      {
        lockVersion: fc.constantFrom(1, 2),
        node: fixed("22.0.0"),
        ownScripts: fixed(false),
        overrides: fc.array(byName(comparator), { maxLength: 1 }),
        settings: fixed({ addPeers: false }),
        specs: byName(npmRange),
        members: fc.record({ "apps/m": byName(oneOf(npmRange, "workspace:*")), "libs/a": fixed({}) }),
        root: fixed("root@0.0.0"),
        nodes: some(
          {
            "root@0.0.0": fixed({ id: "root@0.0.0", dependencies: { a: "a@1.0.0" } }),
            "a@1.0.0": fc.tuple(locator, nodeFields).map(([where, fields]) => ({ id: "a@1.0.0", ...where, ...fields })),
            "link:apps/m": member("apps/m", "@acme/m@0.0.0", { a: "link:libs/a" }),
            "link:libs/a": member("libs/a", "a@1.0.0", {}),
          },
          ...["root@0.0.0", "a@1.0.0", "link:libs/a"],
        ),
      },
      ...["lockVersion", "node", "specs", "root", "nodes"],
    ),
  ),
);

/** What the root asks of `a`, and where that led. */
const source = fc.constantFrom(
  { spec: "^1", resolved: TARBALL },
  { spec: "npm:@acme/b@1", resolved: TARBALL, name: "@acme/b" },
  { spec: TARBALL, resolved: TARBALL, place: TARBALL },
  { spec: GIT, resolved: GIT, place: GIT },
  { spec: "file:vendor/a.tgz", resolved: "file:vendor/a.tgz", place: "file:vendor/a.tgz" },
);
const needsB = { dependencies: { b: "^2" } };

const npmFlat = source.map(({ spec, resolved, name }) => ({
  lockfileVersion: 3,
  packages: {
    "": { workspaces: ["apps/*"], dependencies: { a: spec } },
    "apps/m": { name: "@acme/m", devDependencies: { a: spec } },
    "node_modules/@acme/m": { resolved: "apps/m", link: true },
    "node_modules/a": { name, version: "1.0.0", resolved, integrity, ...needsB, peerDependencies: { c: "*" } },
    "node_modules/a/node_modules/b": { version: "2.0.0", integrity, optional: true },
  },
}));
const npmNested = source.map(({ resolved, name, place = name ? `npm:${name}@1.0.0` : "1.0.0" }) => ({
  lockfileVersion: 1,
  dependencies: {
    a: { version: place, resolved, integrity, requires: { b: "^2" }, dependencies: { b: { version: "2.0.0" } } },
  },
}));
export const npm = mayConflict(json(fc.oneof(npmFlat, npmNested)));

const pnpm9 = source.map(({ spec, resolved, name = "a", place = "1.0.0" }) => {
  const key = `${name}@${place}`;
  const resolution = place === GIT ? { type: "git", repo: ADDRESS, commit: COMMIT } : { integrity, tarball: resolved };
  return {
    lockfileVersion: "9.0",
    catalogs: { default: { b: { specifier: "^2", version: "2.0.0" } } },
    importers: {
      ".": { dependencies: { a: { specifier: spec, version: `${name === "a" ? place : key}(b@2.0.0)` } } },
      "apps/m": {
        dependencies: { a: { specifier: "workspace:*", version: "link:../../libs/a" } },
        devDependencies: { b: { specifier: "catalog:", version: "2.0.0" } },
      },
    },
    packages: { [key]: { resolution, version: "1.0.0" }, "b@2.0.0": { resolution: { integrity } } },
    snapshots: { [`${key}(b@2.0.0)`]: { dependencies: { b: "2.0.0" } }, "b@2.0.0": {} },
  };
});
const pnpm6 = fixed({
  lockfileVersion: "6.0",
  dependencies: { a: { specifier: "^1", version: "1.0.0" } },
  packages: { "/a@1.0.0": { resolution: { integrity }, dependencies: { m: "link:apps/m" } } },
});
const pnpmDocument = fc.oneof({ weight: 4, arbitrary: pnpm9 }, pnpm6);
// As JSON, which is YAML too, it can also get a value of the wrong kind.
export const pnpm = mayConflict(
  oneOf(
    json(pnpmDocument),
    joined(
      oneOf("", "---\n"),
      pnpmDocument.map((each) => dump(each)),
    ),
  ),
);

const yarnClassic = source.map(({ spec, resolved }) =>
  [
    "# yarn lockfile v1\n",
    `"a@${spec}", a@1:\n  version "1.0.0"\n  resolved "${resolved}"\n  integrity ${integrity}\n  dependencies:\n    b "^2"\n`,
    `b@^2:\n  version "2.0.0"\n  resolved "${TARBALL}#${COMMIT}"\n`,
  ].join("\n"),
);
const berryEntries = source.map(({ spec, name = "a", place = "npm:1.0.0" }) => {
  const asked = spec === "^1" ? "npm:^1" : spec;
  const bound = asked.startsWith("file:") ? "::locator=top%40workspace%3A." : "";
  return {
    __metadata: { version: 8 },
    "top@workspace:.": { resolution: "top@workspace:.", dependencies: { a: asked } },
    [`a@${asked}${bound}`]: { version: "1.0.0", resolution: `${name}@${place}${bound}`, dependencies: { b: "npm:^2" } },
    "b@npm:2, b@npm:^2": { version: "2.0.0", resolution: "b@npm:2.0.0", checksum: "10c0/0123" },
    "b@patch:b@npm%3A^2#~/b.patch": { resolution: "b@patch:b@npm%3A2.0.0#~/b.patch::version=2.0.0&hash=0123" },
  };
});
export const yarn = mayConflict(
  oneOf(
    yarnClassic,
    berryEntries.map((each) => dump(each)),
  ),
);

export const bun = mayConflict(
  json(
    source.map(({ spec, name = "a", place }) => ({
      lockfileVersion: 1,
      workspaces: { "": { dependencies: { a: spec } }, "apps/m": { name: "@acme/m", dependencies: { b: "catalog:" } } },
      catalog: { b: "^2" },
      packages: {
        "@acme/m": ["@acme/m@workspace:apps/m"],
        a: place ? [`a@${place}`, needsB, integrity] : [`${name}@1.0.0`, "", needsB, integrity],
        b: ["b@2.0.0", "", {}, integrity],
        "a/b": ["b@2.1.0", "", { optionalPeers: ["c"], peerDependencies: { c: "*" } }, integrity],
      },
    })),
  ),
);
