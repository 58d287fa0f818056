import { expect, test } from "vitest";
import { Manifest } from "../../../../bundle/manifest.js";
import { TrackedReads } from "../../../../configuration/reads.js";
import { ENCODINGS, writeFiles } from "../../../support/bundles.js";
import { BUN, PNPM, policyOf, type Project, YARN } from "./policy-of.js";

const DAY = 86_400_000;
const ours = (rookery: object, rest: Project = {}): Project => ({ ...rest, json: { ...rest.json, rookery } });
const file = (name: string, text: string, json = {}): Project => ({ json, files: { [name]: text } });
const bun = (text: string) => file(BUN, `[install]\n${text}`);
const range = (text: string) => ({ text });

test("a project with no settings", () => {
  expect(policyOf({}).policy).toEqual({
    overrides: [],
    catalogs: new Map(),
    patches: [],
    allowUnusedPatches: false,
    extensions: [],
    lenientPeers: false,
    peerRules: [],
    addPeers: true,
    linkMembers: "deep",
    allowRemote: [],
    scripts: { allowed: [], denied: [], ignoreAll: false },
    layout: "linked",
    copyFiles: false,
    hoist: { bundles: ["*"], projects: [] },
    savePrefix: "^",
    omit: [],
    ignoresNodeEnv: false,
    warnings: [],
  });
});

const OBEYED: [Project, object][] = [
  [
    ours({ layout: "hoisted", savePrefix: "", addPeers: false }),
    { layout: "hoisted", savePrefix: "", addPeers: false },
  ],
  [ours({ linkMembers: "none", allowRemote: ["@a/*"] }), { linkMembers: "none", allowRemote: ["@a/*"] }],
  [ours({ ignoreScripts: true, ownScripts: false }), { scripts: { ignoreAll: true, own: false } }],
  [ours({ hoist: false }), { hoist: { bundles: [], projects: [] } }],
  [ours({ hoist: ["a"] }), { hoist: { bundles: ["*"], projects: ["a"] } }],
  [ours({ hoist: { bundles: ["a"], projects: ["b"] } }), { hoist: { bundles: ["a"], projects: ["b"] } }],
  [ours({ lenientPeers: ["a"] }), { lenientPeers: false, peerRules: [{ peer: "a", allowed: "*" }] }],
  [
    ours({ lenientPeers: { "p@>=2>a": "^9", b: "optional" } }),
    {
      peerRules: [
        { dependent: { name: "p", range: range(">=2") }, peer: "a", allowed: "^9" },
        { peer: "b", mayBeMissing: true },
      ],
    },
  ],
  [ours({ layout: "linked" }, file(PNPM, "nodeLinker: hoisted")), { layout: "linked" }],
  [ours({ minimumAge: 0 }, file(".npmrc", "min-release-age=1")), { minimumAge: undefined }],

  [file(".npmrc", "legacy-peer-deps=true\nsave-exact"), { lenientPeers: true, addPeers: false, savePrefix: "" }],
  [file(".npmrc", "legacy-peer-deps=true", { packageManager: "pnpm@9.0.0" }), { manager: "pnpm", addPeers: true }],
  [file(".npmrc", "save-prefix=''\ninstall-strategy=hoisted"), { savePrefix: "", layout: "hoisted" }],
  [file(".npmrc", "omit[]=dev\nomit[]=optional\ninclude=dev"), { omit: ["optional"] }],
  [file(".npmrc", "hoist=false\nshamefully-hoist=true"), { hoist: { bundles: [], projects: ["*"] } }],
  [file(".npmrc", "public-hoist-pattern[]=a*\npublic-hoist-pattern[]=!ab"), { hoist: { projects: ["a*", "!ab"] } }],
  [file("home/.npmrc", "ignore-scripts=true"), { scripts: { ignoreAll: true } }],
  [
    { ...file(PNPM, "ignoreScripts: false"), env: { npm_config_ignore_scripts: "1" } },
    { scripts: { ignoreAll: true } },
  ],
  [{ files: { [PNPM]: "savePrefix: '~'", ".npmrc": "save-exact=true" } }, { savePrefix: "~" }],

  [file(PNPM, "catalog:\noverrides:\n"), { linkMembers: "none", manager: undefined }],
  [file(PNPM, "linkWorkspacePackages: true\nautoInstallPeers: false"), { linkMembers: "direct", addPeers: false }],
  [{ files: { [PNPM]: "", ".npmrc": "link-workspace-packages=deep" } }, { linkMembers: "deep" }],
  [
    file(PNPM, "", { packageManager: "pnpm@8.1.0" }),
    { linkMembers: "direct", hoist: { projects: ["*eslint*", "*prettier*"] } },
  ],
  [file(".npmrc", "public-hoist-pattern=", { packageManager: "pnpm@9.1.0" }), { hoist: { projects: [] } }],
  [file(PNPM, "strictPeerDependencies: false\nblockExoticSubdeps: false"), { lenientPeers: true, allowRemote: ["*"] }],
  [
    {
      json: {
        pnpm: { peerDependencyRules: { allowedVersions: { "p>a": "2" }, allowAny: ["b"], ignoreMissing: ["c*"] } },
      },
    },
    {
      peerRules: [
        { dependent: { name: "p" }, peer: "a", allowed: "2" },
        { peer: "b", allowed: "*" },
        { peer: "c*", mayBeMissing: true },
      ],
    },
  ],
  [
    file(PNPM, "allowUnusedPatches: true\npatchedDependencies: { a: ./p/any, a@^1: 'p\\range', a@1.0.0: p/one }"),
    {
      allowUnusedPatches: true,
      patches: [{ path: "p/one", range: range("1.0.0") }, { path: "p/range" }, { path: "p/any" }],
    },
  ],
  [
    ours({ patches: { a: "ours" } }, { json: { patchedDependencies: { "a@1.0.0": "theirs", "b@1.0.0": "b" } } }),
    { patches: [{ name: "b" }, { path: "ours", origin: "package.json: rookery.patches.a" }] },
  ],

  [file(YARN, "nodeLinker: node-modules\ndefaultSemverRangePrefix: ''"), { layout: "hoisted", savePrefix: "" }],
  [file(YARN, "nodeLinker: ${UNSET:-node-modules}"), { layout: "hoisted", addPeers: false }],
  [file(YARN, "enableTransparentWorkspaces: false"), { linkMembers: "none" }],
  [
    file(
      YARN,
      "packageExtensions:\n  a@*:\n    dependencies: { b: 1.10 }\n    peerDependenciesMeta: { c: { optional: true } }",
    ),
    {
      extensions: [
        { name: "a", fields: { dependencies: { b: "1.10" }, peerDependenciesMeta: { c: { optional: true } } } },
      ],
    },
  ],
  [file(`home/${YARN}`, "nodeLinker: node-modules"), { layout: "linked" }],
  [file(`home/${YARN}`, "nodeLinker: node-modules", { packageManager: "yarn@4.0.0" }), { layout: "hoisted" }],
  [
    file(".yarnrc", '# ours\nsave-prefix ""\n--install.ignore-scripts true\n"ignore-optional" true'),
    { savePrefix: "", scripts: { ignoreAll: true }, omit: ["optional"] },
  ],

  [bun('linker = "hoisted"\nexact = true\npeer = false'), { layout: "hoisted", savePrefix: "", addPeers: false }],
  [bun("production = true\noptional = false\nhoist = false"), { omit: ["dev", "optional"], hoist: { bundles: [] } }],
];

test.for(OBEYED)("%j", ([project, expected]) => {
  expect(policyOf(project).policy).toMatchObject({ ...expected, warnings: [] });
});

test.for<Project>([
  file(PNPM, "catalog: { a: '1', b: '1' }\ncatalogs: { old: { a: '0' } }"),
  file(YARN, "catalog: { a: 1, b: 1 }\ncatalogs: { old: { a: 0 } }"),
  { json: { workspaces: { catalog: { a: "1", b: "1" }, catalogs: { old: { a: "0" } } } } },
  { json: { catalogs: { default: { a: "1", b: "1" }, old: { a: "0" } } } },
])("our catalogs win name by name over %j", (project) => {
  const { catalogs } = policyOf(ours({ catalogs: { default: { b: "2" } } }, project)).policy;
  const plain = Object.fromEntries([...catalogs].map(([name, specs]) => [name, Object.fromEntries(specs)]));
  expect(plain).toEqual({ default: { a: "1", b: "2" }, old: { a: "0" } });
});

const GIT = "git+https://git.example/a.git#abc";

test.for<[Project, string[], string[]]>([
  [ours({ allowScripts: ["a@^1", "@s/*", GIT, "file:a", "!@s/b"] }), ["a@^1", "@s/*", GIT, "file:a"], ["@s/b"]],
  [ours({ allowScripts: ["!a"] }), [], ["a"]],
  [{ json: { allowScripts: { "a@1.0.0 || 2.0.0": true, b: false } } }, ["a@1.0.0 || 2.0.0"], ["b"]],
  [file(".npmrc", "allow-scripts=a, b"), ["a", "b"], []],
  [file(PNPM, `allowBuilds: { "a@${GIT}": true, b: false, c: set this to true or false }`), [GIT], ["b"]],
  [{ json: { pnpm: { onlyBuiltDependencies: ["a"], ignoredBuiltDependencies: ["b"] } } }, ["a"], ["b"]],
  [{ files: { [PNPM]: "onlyBuiltDependenciesFile: list.json", "list.json": ["a"] } }, ["a"], []],
  [file(PNPM, "dangerouslyAllowAllBuilds: true\nneverBuiltDependencies: [b]"), ["*"], ["b"]],
  [file(YARN, "enableScripts: false", { dependenciesMeta: { a: { built: true }, b: { built: false } } }), ["a"], ["b"]],
  [file(YARN, "enableScripts: true"), ["*"], []],
  [{ files: { [YARN]: "enableScripts: false", [`home/${YARN}`]: "enableScripts: true" } }, [], []],
  [{ json: { trustedDependencies: ["a"] } }, ["a"], []],
  [ours({ allowScripts: ["a", "b@1"] }, file(PNPM, "neverBuiltDependencies: [a, b, c]")), ["a", "b@1"], ["c"]],
  [
    ours({ allowScripts: ["b@1"] }, file(YARN, "enableScripts: true", { allowScripts: { b: false } })),
    ["b@1", "*"],
    ["b"],
  ],
])("the scripts of %j", ([project, allowed, denied]) => {
  expect(policyOf(project).policy).toMatchObject({ scripts: { allowed, denied, ignoreAll: false }, warnings: [] });
});

const EXCEPT = ["@s/*", "a@1.0.0 || 2.0.0"];

test.for<Project>([
  ours({ minimumAge: { age: "2d", except: EXCEPT } }, file(PNPM, "minimumReleaseAgeExclude: [b]")),
  file(".npmrc", `min-release-age=2\n${EXCEPT.map((each) => `min-release-age-exclude[]=${each}`).join("\n")}`),
  file(PNPM, `minimumReleaseAge: 2880\nminimumReleaseAgeExclude: ${JSON.stringify(EXCEPT)}`),
  file(YARN, `npmMinimalAgeGate: 2880\nnpmPreapprovedPackages: ${JSON.stringify(EXCEPT)}`),
  bun(`minimumReleaseAge = 172800\nminimumReleaseAgeExcludes = ${JSON.stringify(EXCEPT)}`),
])("two days, with exceptions: %j", (project) => {
  const { minimumAge } = policyOf(project).policy;
  expect(minimumAge?.ms).toBe(2 * DAY);
  const asked = ["@s/x 3.0.0-rc.1", "a 2.0.0", "a 3.0.0", "b 1.0.0"].map((each) => each.split(" ") as [string, string]);
  expect(asked.map((each) => minimumAge?.isExempt(...each))).toEqual([true, true, false, false]);
});

test.for<[Project, string]>([
  [ours({ lyout: "hoisted" }), "package.json: rookery.lyout is not a setting"],
  [ours({ minimumAge: { age: "1d", exclude: [] } }), "rookery.minimumAge.exclude is not a setting"],
  [file(PNPM, "trustPolicy: no-downgrade"), `${PNPM}: trustPolicy is not supported`],
  [file(PNPM, "supportedArchitectures: &a { os: [current, win32], again: *a }"), "supportedArchitectures is not"],
  [file(PNPM, "nodeLinker: pnp"), 'nodeLinker is "pnp"'],
  [file(PNPM, "constructor: 1"), "constructor is not a setting"],
  [file(PNPM, "onlyBuiltDependenciesFile: absent.json"), "names absent.json, which is not there"],
  [
    file(PNPM, "packageExtensions: {}", { pnpm: { packageExtensions: {} } }),
    "pnpm.packageExtensions is ignored, since",
  ],
  [{ json: { packageManager: "pnpm@11.0.0", pnpm: { allowBuilds: {} } } }, "pnpm.allowBuilds is ignored"],
  [file(".pnpmfile.cjs", ""), ".pnpmfile.cjs is not run"],
  [file(".npmrc", "engine-strict=true"), ".npmrc: engine-strict is not supported"],
  [file(".npmrc", "prefer-dedupe=true"), ".npmrc: prefer-dedupe is not supported"],
  [file(".npmrc", "shared-workspace-lockfile=false"), ".npmrc: shared-workspace-lockfile"],
  [{ env: { npm_config_before: "2020-01-01" } }, "npm_config_before: before"],
  [{ json: { allowScripts: { "a@latest": true } } }, "allowScripts.a@latest is no name"],
  [{ json: { dependenciesMeta: { a: { injected: true } } } }, "package.json: dependenciesMeta.a.injected"],
  [{ json: { workspaces: { nohoist: ["**"] } } }, "package.json: workspaces.nohoist"],
  [file(YARN, "nmHoistingLimits: workspaces"), `${YARN}: nmHoistingLimits`],
  [file(YARN, "plugins: [{ path: p/@yarnpkg/plugin-version.cjs }, own.cjs]"), "plugins[1] is own.cjs"],
  [file(".yarnrc", "--install.frozen-lockfile true"), ".yarnrc: --install.frozen-lockfile"],
  [bun('security.scanner = "a"'), `${BUN}: install.security`],
  [bun("exakt = true"), `${BUN}: install.exakt is not a setting`],
])("%j is warned of", ([project, warning]) => {
  expect(policyOf(project).policy.warnings).toEqual([expect.stringContaining(warning)]);
});

test.for<Project>([
  file(PNPM, "resolutionMode: highest\nconfigDependencies: {}\nsupportedArchitectures: { os: [current] }\nstoreDir: s"),
  file(".npmrc", "engine-strict=false\nsome_tool_mirror=1\nfund=false\nignore-scripts=${UNSET}"),
  file(YARN, "nmHoistingLimits: none\nyarnPath: y.cjs\napprovedGitRepositories: ['**']"),
  file(YARN, "# nothing\n"),
  file(BUN, '[test]\nroot = "t"\n[install.lockfile]\nsave = true'),
])("%j is passed over in silence", (project) => {
  expect(policyOf(project).policy.warnings).toEqual([]);
});

test.for<[Project, string]>([
  [ours({ linkMembers: "all" }), 'package.json: rookery.linkMembers must be one of "none", "direct", "deep"'],
  [ours({ hoist: "yes" }), "package.json: rookery.hoist must be true or false, a list"],
  [ours({ allowScripts: ["a b"] }), "package.json: rookery.allowScripts[0] must be the name of a bundle"],
  [ours({ minimumAge: "soon" }), 'rookery.minimumAge must be a duration, not "soon" (package.json)'],
  [ours({ minimumAge: { except: [] } }), "rookery.minimumAge.age must be a duration"],
  [ours({ patches: { "a@latest": "p" } }), "rookery.patches.a@latest must be named as name or name@range"],
  [ours({ lenientPeers: { a: "latest" } }), "rookery.lenientPeers.a must be a version range"],
  [file(PNPM, "minimumReleaseAge: 3d"), `${PNPM}: minimumReleaseAge must be a number of minutes`],
  [file(PNPM, "catalog: { a: 1.10 }"), `${PNPM}: catalog.a must be a string`],
  [file(PNPM, "catalog: {}\ncatalogs: { default: {} }"), "catalogs.default must be left out"],
  [file(".npmrc", "save-exact=maybe"), 'save-exact must be true or false, not "maybe" (.npmrc)'],
  [file(YARN, "a: [\nb"), `${YARN}:3:1: not valid YAML`],
  [bun("exact ="), `${BUN}:2:8: not valid TOML`],
])("%j is refused", ([project, message]) => {
  expect(() => policyOf(project)).toThrow(
    expect.objectContaining({ code: expect.stringMatching(/^INVALID_/), message: expect.stringContaining(message) }),
  );
});

test.for(Object.entries(ENCODINGS))("files with %s", ([, encode]) => {
  const files = {
    ".npmrc": encode("min-release-age=1\nomit=dev\n"),
    [PNPM]: encode("hoistPattern:\n  - a\n"),
    [YARN]: encode("nodeLinker: node-modules\n"),
    ".yarnrc": encode('ignore-scripts true\nsave-prefix "~"\n'),
    [BUN]: encode("[install]\npeer = false\n"),
  };
  expect(policyOf({ files }).policy).toMatchObject({
    minimumAge: { ms: DAY },
    hoist: { bundles: ["a"] },
    layout: "hoisted",
    scripts: { ignoreAll: true },
    savePrefix: "~",
    addPeers: false,
    warnings: [],
  });
});

test.for([".npmrc", "home/.npmrc", "etc/npmrc", PNPM, ".pnpmfile.cjs", YARN, ".yarnrc", BUN])(
  "a new %s changes the fingerprint",
  (name) => {
    const { reads, folder } = policyOf({});
    expect(TrackedReads.areUnchanged(reads.all)).toBe(true);
    writeFiles(folder, { [name]: "" });
    expect(TrackedReads.areUnchanged(reads.all)).toBe(false);
  },
);

test("a manifest knows a project's keys, so that it can be published", () => {
  const rookery = { layout: "hoisted", minimumAge: "1d", patches: {}, hoist: { bundles: [] } };
  expect(Manifest.ofProject({ rookery }).rookery).toMatchObject({ unknownKeys: [], hoist: false });
});
