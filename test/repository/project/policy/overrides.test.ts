import { expect, test } from "vitest";
import { PNPM, policyOf, type Project, YARN } from "./policy-of.js";

const CLASSIC_LOCK = { "yarn.lock": "# generated\n# yarn lockfile v1\n" };
const by = (packageManager: string, json: object): Project => ({ json: { packageManager, ...json } });

test.for<[string, Project, object[]]>([
  [
    "ours come before npm's, which stay as they are",
    { json: { overrides: { b: "1", a: { ".": "2", c: "$c" } }, rookery: { overrides: { "p>a": "-" } } } },
    [{ "p>a": "-" }, { b: "1", a: { ".": "2", c: "$c" } }],
  ],
  [
    "pnpm's go from the specific to the general, and the later of two ranges is first",
    { files: { [PNPM]: "overrides: { a: $a, a@<2: '2', a@<3: '3', p@>1>a: '-', b: 'catalog:' }" } },
    [{ "p@>1>a": "-", "a@<3": "3", "a@<2": "2", a: "$a", b: "catalog:" }],
  ],
  [
    "Yarn's descriptors match as they are written",
    by("yarn@4.0.0", {
      resolutions: { "a@^1": "npm:1.2.0", "@s/p@npm:1.0.0/@s/a@npm:^2": "npm:b@1", "p/a": "link:a" },
    }),
    [{ "a@npm:^1": "1.2.0", "@s/p@1.0.0>@s/a@npm:^2": "npm:b@1", "p>a": "link:a" }],
  ],
  [
    "Yarn takes the first key that matches",
    { json: { resolutions: { "p/a": "1", a: "2", "q/a": "3" } }, files: { [YARN]: "" } },
    [{ "p>a": "1", a: "2" }],
  ],
  [
    "Yarn 1's paths",
    by("yarn@1.22.0", {
      dependencies: { p: "1" },
      resolutions: { "p/**/a": "1", "**/@s/q/b": "2", "p/q/c": "3", "**/d": "4", "**/p": "1.1.0" },
    }),
    [{ p: { a: "1", "q>c": "3", ".": "1.1.0" }, "@s/q>b": "2", d: "4" }],
  ],
  [
    "Yarn 1 spares the root where a resolution does not fit",
    {
      json: { name: "app", devDependencies: { a: "^1", b: "^1" }, resolutions: { a: "2.0.0", b: "1.2.0" } },
      files: CLASSIC_LOCK,
    },
    [{ "app>a": "^1", a: "2.0.0", b: "1.2.0" }],
  ],
  [
    "and still does when only our lock is left",
    {
      json: { dependencies: { a: "^1" }, resolutions: { a: "2.0.0" } },
      files: { "rookery.lock": { importedFrom: "yarn@1" } },
    },
    [{ "root>a": "^1", a: "2.0.0" }],
  ],
  [
    "with no sign of a manager, every field counts",
    {
      json: {
        dependencies: { c: "1" },
        pnpm: { overrides: { a: "1" } },
        overrides: { b: "1" },
        resolutions: { c: "2" },
      },
    },
    [{ a: "1" }, { b: "1" }, { c: "2" }],
  ],
  [
    "two locks are no sign",
    { json: { overrides: { a: "1" }, resolutions: { b: "1" } }, files: { ...CLASSIC_LOCK, "package-lock.json": {} } },
    [{ a: "1" }, { b: "1" }],
  ],
  ["empty fields are left out", by("npm@11.0.0", { overrides: {}, resolutions: {}, rookery: { overrides: {} } }), []],
])("%s", ([, project, overrides]) => {
  const { policy } = policyOf(project);
  // As text, since the order counts.
  expect(JSON.stringify(policy.overrides)).toBe(JSON.stringify(overrides));
  expect(policy.warnings).toEqual([]);
});

const ALL = { overrides: { npm: "1" }, resolutions: { yarn: "1" }, pnpm: { overrides: { pnpm: "1" } } };

test.for<[Project, string[], string[]]>([
  [by("npm@11.0.0", ALL), ["npm"], ["pnpm.overrides", "resolutions"]],
  [by("bun@1.3.0", ALL), ["npm"], ["pnpm.overrides", "resolutions"]],
  [by("bun@1.3.0", { resolutions: { yarn: "1" } }), ["yarn"], []],
  [by("pnpm@10.0.0", ALL), ["pnpm", "yarn"], ["overrides"]],
  [by("pnpm@11.0.0", ALL), [], ["pnpm.overrides", "overrides", "resolutions"]],
  [
    { json: ALL, files: { [PNPM]: "overrides: { yaml: '1' }" } },
    ["yaml"],
    ["pnpm.overrides", "overrides", "resolutions"],
  ],
  [{ json: ALL, files: { [YARN]: "", "package-lock.json": {} } }, ["yarn"], ["pnpm.overrides", "overrides"]],
  [{ json: ALL, files: { "package-lock.json": {} } }, ["npm"], ["pnpm.overrides", "resolutions"]],
  [by("yarn@4.0.0", { resolutions: { "**/a": "1", b: "1" } }), ["b"], ["resolutions.**/a"]],
  [by("yarn@1.22.0", { resolutions: { "a@1": "1", "p/a": "1" } }), [], ["resolutions.a@1", "resolutions.p/a"]],
  [{ json: { pnpm: { overrides: { "@s/*": "-", "//": "a note" } } } }, [], ["pnpm.overrides.@s/*"]],
  [{ json: { resolutions: { a: null, b: "1", "//": null } } }, ["b"], ["resolutions.a"]],
  [{ json: { overrides: { a: null } }, files: { [PNPM]: "overrides:\n  b:" } }, [], ["overrides.b", "overrides.a"]],
])("%j obeys %j and warns of %j", ([project, obeyed, ignored]) => {
  const { overrides, warnings } = policyOf(project).policy;
  expect(overrides.flatMap(Object.keys)).toEqual(obeyed);
  expect(warnings.map((warning) => warning.split(" ")[1])).toEqual(ignored);
});

test.for<[Project, string]>([
  [{ files: { [PNPM]: "overrides: { a: { b: '1' } }" } }, `${PNPM}: overrides.a must be a string`],
  [{ files: { [PNPM]: "overrides: { a b: '1' }" } }, `${PNPM}: overrides: the override "a b" must be a name`],
  [{ json: { resolutions: { a: 1 } } }, "package.json: resolutions.a must be a string"],
  [{ json: { overrides: { a: 1 } } }, 'package.json: the override of "a" must be a range'],
  [{ json: { rookery: { overrides: [] } } }, "package.json: rookery.overrides: overrides must be an object"],
])("%j is refused", ([project, message]) => {
  expect(() => policyOf(project)).toThrow(message);
});
