// Generators of what a workspace's files and commands hold: specs, filters, settings and patches.
import fc from "fast-check";
import { dump } from "js-yaml";
import { stringify as toToml } from "smol-toml";
import { fixed, joined, json, listOf, oneOf, some } from "./combinators.js";
import { ADDRESS, byName, comparator, name, npmRange, selector, version } from "./grammars.js";

const gitAddress = oneOf("u/a", "github:u/a", `git+${ADDRESS}a.git`, "git@a.invalid:u/a.git");
export const spec = oneOf(
  npmRange,
  joined("npm:", oneOf(comparator, name, joined(name, "@", npmRange))),
  joined("workspace:", oneOf("*", "^", "~", comparator, joined(name, "@*"), "../a", "libs/a")),
  joined("catalog:", oneOf("", "old")),
  joined("patch:", name, "@npm%3A", version, "#", listOf(oneOf("./a.patch", "optional!builtin<compat/a>"), "&")),
  joined(oneOf("file:", "link:", "portal:", ""), oneOf("./a", "../a.tgz", "~/a", "/a")),
  joined(gitAddress, oneOf("", "#main", "#semver:^1::path:a", "#commit=0123abc")),
  joined(ADDRESS, "a.tgz", oneOf("", "#0123")),
);

const members = oneOf("a", "m", "@acme/*", "*", "./apps/m", "libs", "{apps/*}", "*{libs/**}");
export const filter = joined(oneOf("", "", "!"), oneOf("", "...", "...^"), members, oneOf("", "...", "^..."));

const flag = fc.boolean();
const names = fc.array(oneOf(name, "@acme/*"), { maxLength: 2 });
const bySelector = (value: fc.Arbitrary<unknown>) => fc.dictionary(selector, value, { maxKeys: 2 });
const target = oneOf(comparator, "npm:b@1", "-");
const flatOverrides = fc.dictionary(oneOf(selector, joined(selector, ">", name)), target, { maxKeys: 2 });
const catalog = byName(npmRange);
const catalogs = fc.record({ old: catalog });
const patches = fc.dictionary(oneOf(name, "a@1.0.0"), fixed("patches/a.patch"), { maxKeys: 2 });
const extensions = bySelector(some({ dependencies: catalog, peerDependenciesMeta: byName(fixed({ optional: true })) }));

const pnpmSettings = {
  overrides: flatOverrides,
  patchedDependencies: patches,
  packageExtensions: extensions,
  peerDependencyRules: some({ allowedVersions: byName(comparator), ignoreMissing: names, allowAny: names }),
  onlyBuiltDependencies: names,
};

export const manifest = json(
  some({
    packageManager: oneOf("npm@11.0.0", "pnpm@10.0.0", "pnpm@8.0.0", "yarn@1.22.0", "yarn@4.0.0", "bun@1.3.0"),
    workspaces: fc.oneof(fixed(["apps/*"]), some({ packages: fixed(["apps/*"]), catalog, catalogs }, "packages")),
    overrides: byName(fc.oneof(comparator, byName(comparator))),
    resolutions: fc.dictionary(joined(oneOf("", "**/", "b/"), name), comparator, { maxKeys: 2 }),
    trustedDependencies: fc.array(name, { maxLength: 2 }),
    dependenciesMeta: byName(some({ built: flag })),
    pnpm: some(pnpmSettings),
    rookery: some({
      overrides: flatOverrides,
      catalogs,
      patches,
      extensions,
      lenientPeers: fc.oneof(flag, names, byName(oneOf(comparator, "optional"))),
      linkMembers: oneOf("none", "direct", "deep"),
      allowScripts: names,
      minimumAge: fc.oneof(oneOf("3d"), fc.nat(), fc.record({ age: oneOf("1.5h"), except: names })),
      layout: oneOf("linked", "hoisted"),
      hoist: fc.oneof(flag, names, fc.record({ bundles: names, projects: names })),
    }),
  }),
);

/** As JSON, which is YAML too, it can also get a value of the wrong kind. */
const yaml = (value: fc.Arbitrary<unknown>) =>
  oneOf(
    json(value),
    json(value).map((text) => dump(JSON.parse(text))),
  );

export const pnpmWorkspace = yaml(
  some({
    ...pnpmSettings,
    packages: fixed(["apps/*", "!**/test"]),
    catalog,
    catalogs,
    allowBuilds: byName(flag),
    linkWorkspacePackages: fc.constantFrom<unknown>(true, false, "deep"),
    minimumReleaseAge: fc.nat(),
    minimumReleaseAgeExclude: names,
    nodeLinker: oneOf("isolated", "hoisted", "pnp"),
    publicHoistPattern: names,
  }),
);

export const yarnrc = yaml(
  some({
    catalog,
    catalogs,
    packageExtensions: fc.dictionary(joined(name, "@*"), fc.record({ dependencies: catalog }), { maxKeys: 2 }),
    defaultSemverRangePrefix: oneOf("^", "~", ""),
    enableScripts: flag,
    nodeLinker: oneOf("node-modules", "pnpm", "${LINKER:-pnp}"),
    npmMinimalAgeGate: fc.oneof(oneOf("3d"), fc.nat()),
    npmPreapprovedPackages: names,
  }),
);

export const classicYarnrc = listOf(
  oneOf("# a comment", 'save-prefix "~"', "ignore-optional true", "--install.ignore-scripts true", "--flat true"),
  "\n",
);

export const npmrc = listOf(
  oneOf(
    joined(oneOf("legacy-peer-deps", "ignore-scripts", "shamefully-hoist", "save-exact"), "=", oneOf("true", "false")),
    joined("public-hoist-pattern[]=", oneOf(name, "*eslint*")),
    ...["; a comment", "node-linker=hoisted", "install-strategy=nested", "min-release-age=3", "omit[]=dev"],
    'save-prefix="${PREFIX_TO_SAVE?}"',
  ),
  "\n",
);

export const bunfig = some({
  exact: flag,
  peer: flag,
  dev: flag,
  linker: oneOf("hoisted", "isolated"),
  minimumReleaseAge: fc.nat(),
  minimumReleaseAgeExcludes: names,
  lockfile: some({ save: flag }),
}).map((install) => toToml({ install }));

/** The text of `a.js`, the one file of the bundle that the patches are for. */
export const UNPATCHED = "one\ntwo\nthree\n";

const NO_NEWLINE = "\\ No newline at end of file\n";
const change = oneOf(
  joined(oneOf("", "diff --git a/a.js b/a.js\n"), "--- a/a.js\n+++ b/a.js\n@@ -1,3 +1,3 @@\n one\n-two\n+2\n three\n"),
  "diff --git a/a.js b/a.js\nold mode 100644\nnew mode 100755\n",
  "diff --git a/a.js b/b.js\nsimilarity index 100%\nrename from a.js\nrename to b.js\n",
  "diff --git a/a.js b/c.js\nsimilarity index 100%\ncopy from a.js\ncopy to c.js\n",
  "diff --git a/a.js b/a.js\ndeleted file mode 100644\n--- a/a.js\n+++ /dev/null\n@@ -1,3 +0,0 @@\n-one\n-two\n-three\n",
  joined(
    "--- /dev/null\n+++ ",
    oneOf("b/lib/é.js", '"b/\\303\\251.js"'),
    "\n@@ -0,0 +1 @@\n+new\n",
    oneOf("", NO_NEWLINE),
  ),
);
export const patch = joined(oneOf(change, listOf(change, "")), oneOf("", "-- \n2.40.0\n"));

export const editedYaml = oneOf(
  pnpmWorkspace,
  joined(
    oneOf("", "packages: [\n  a, # b\n]\n", "packages:\r\n- 'a'\r\n", "packages: ~\n"),
    oneOf("", "catalog: {\n\tb: &c ^1, a: *c\n}", "catalog:\n  a: >-\n    ^1\n"),
  ),
);

export const advisories = json(
  fc.dictionary(
    oneOf("a", "b"),
    fc.array(some({ id: fc.nat(), severity: oneOf("low", "grave"), vulnerable_versions: npmRange }, "id"), {
      maxLength: 2,
    }),
  ),
);

export const license = listOf(
  oneOf("MIT", "GPL-2.0+", "(ISC and Apache-2.0 WITH LLVM-exception)", "LicenseRef-a"),
  " OR ",
);
