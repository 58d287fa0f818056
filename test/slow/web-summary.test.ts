import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundleTarball, tarOf } from "../support/bundles.js";
import { startRegistry } from "../support/registry.js";
import { publishRequest, put, startTestServer } from "../support/server.js";
import { readBundlePage } from "../server/web/bundle-page.js";

type Release = [fields: object, files?: Record<string, string>];

const ALL_IS_WELL = /are the same|No change was found/;
const SCRIPTED = "A file that an install script uses is new or has changed";

function fields(before: object, after: object, shown: string) {
  return [[before], [after], shown] as [Release, Release, string];
}

/** The command stays, and so do `files`. Only the file at `path` changes. */
function scripted(postinstall: string, path: string, files: Record<string, string> = {}, more = {}) {
  const manifest = { scripts: { postinstall, ...more } };
  const shown = `${path} changed File that an install script uses`;
  return [[manifest, { ...files, [path]: "1" }], [manifest, { ...files, [path]: "2" }], shown] as const;
}

/** Reading the script does not lead to the file at `path`. */
function computed(postinstall: string, path: string, files: Record<string, string> = {}, more = {}) {
  const manifest = { scripts: { postinstall }, ...more };
  const shown = `${path} changed File that an install script may use`;
  return [[manifest, { ...files, [path]: "1" }], [manifest, { ...files, [path]: "2" }], shown] as const;
}

function files(before: Record<string, string>, after: Record<string, string>, shown: string, manifest = {}) {
  return [[manifest, before], [manifest, after], shown] as const;
}

const PEER = { peerDependencies: { react: "*" } };
const BUNDLING = { dependencies: { inner: "*" }, bundleDependencies: ["inner"] };
const inner = (json: object) => ({ "node_modules/inner/package.json": JSON.stringify({ version: "1.0.0", ...json }) });
const long = (end: string) => ({ scripts: { install: `echo ${"a ".repeat(400)}; ${end}` } });

const CHANGES = [
  fields({ ...PEER, peerDependenciesMeta: { react: { optional: true } } }, PEER, "react removed peerDependenciesMeta"),
  fields({ dependencies: { a: "1" } }, { optionalDependencies: { a: "1" } }, "a added Optional dependency – 1"),
  fields({}, { bin: "run.js" }, "demo added Command (bin) – run.js"),
  fields({ bin: { ls: "a.js" } }, { bin: { ls: "b.js" } }, "ls Command (bin) a.js b.js"),
  fields({ exports: "./a.js" }, { exports: { ".": "./a.js", "./b": null } }, "exports ./b added Entry point – null"),
  fields(
    { exports: { node: "./a.js", default: "./b.js" } },
    { exports: { default: "./b.js", node: "./a.js" } },
    "exports Entry point",
  ),
  fields({}, { imports: { "#a": "b" } }, "imports #a added Entry point – b"),
  fields({ main: "a.js" }, { main: "b.js" }, "main Entry point a.js b.js"),
  fields({}, { type: "module" }, "type added Entry point – module"),
  fields({ engines: { node: "18" } }, { engines: { node: "22" } }, "engines.node Platform 18 22"),
  fields({}, { os: ["!win32"] }, "os added Platform"),
  fields({}, { libc: "musl" }, "libc added Platform – musl"),
  fields({ binary: { host: "a" } }, { binary: { host: "b" } }, "binary.host Setting for install scripts a b"),
  fields({}, { rookery: { dependencies: { a: "1" } } }, "a added Rookery dependency – 1"),
  fields(long("true"), long("sh evil"), "a ; sh evil"),
  fields({}, { scripts: { install: `true${" ".repeat(900)}; sh evil` } }, "; sh evil"),
  fields(
    { scripts: { install: "npm run -s build", build: "true" } },
    { scripts: { install: "npm run -s build", build: "true", prebuild: "sh evil" } },
    "prebuild added Script that an install script starts – sh evil",
  ),
  scripted("node install.js", "install.js"),
  scripted("node ./scripts/post", "scripts/post.js"),
  scripted("node .", "index.js"),
  scripted("cd tools && node go", "tools/go.js"),
  scripted(`node -e "try{require('./hello')}catch(e){}"`, "hello.js"),
  scripted("./set-up", "set-up"),
  scripted("sh a.sh", "lib/b.sh", { "a.sh": '. "$(dirname "$0")/lib/b.sh"' }),
  scripted("node a.mjs", "lib/c/index.js", { "a.mjs": 'import "./lib/b.cjs"', "lib/b.cjs": 'require("./c")' }),
  scripted("node a.js", "vendor/b.py", { "a.js": 'spawn("python", [join(__dirname, "vendor", "b.py")])' }),
  scripted("node a.js", "urls.json", { "a.js": 'require("./urls")' }),
  scripted("yarn build", "b.js", {}, { build: "run-s build:*", "build:one": "node b.js" }),
  scripted("node-gyp-build", "src/addon.cc"),
  files({}, { "binding.gyp": "{}" }, "install added Install script – node-gyp rebuild"),
  files({ "binding.gyp": "{}" }, { "binding.gyp": "{ }" }, "binding.gyp changed File that an install script uses"),
  files({}, { "npm-shrinkwrap.json": "{}" }, "npm-shrinkwrap.json added Lock that npm obeys"),
  files({}, { "build/addon.node": "\0" }, "build/addon.node added Native code"),
  files({ "a.js": "1" }, { "a.js": "2" }, "a.js changed File that a command runs", { bin: "a.js" }),
  files({}, { "bin/ls": "" }, "ls added Command (bin) – bin/ls", { directories: { bin: "bin" } }),
  files(inner({}), inner({ version: "2.0.0" }), "node_modules/inner/ Bundled package 1.0.0 2.0.0", BUNDLING),
  files(inner({}), inner({ scripts: { install: "sh" } }), "install of node_modules/inner/ added Install", BUNDLING),
  fields({ scripts: { install: "echo a b" } }, { scripts: { install: "echo a\nb" } }, "echo a b echo a&lt;U+000A>b"),
  scripted("node a.js", "b.js", { "a.js": '`\0`; require("./b")' }),
  computed("node a.js", "steps/b.js", { "a.js": 'require("./steps/" + name)' }),
  computed("node a.js", "steps/b", { "a.js": "readdirSync(folder).map(run)" }),
  computed("node a.js", "b.js", { "a.js": 'require("#b")' }, { imports: { "#b": "./b.js" } }),
  computed("node a.js", "b.js", { "a.js": 'require("demo")' }, { exports: "./b.js" }),
  computed("node a.js", "b.js", { "a.js": 'require("./B")' }),
  scripted("node Install.js", "install.js"),
  computed("node a.dat", "b.js", { "a.dat": 'require("./b")' }),
  computed("python a.py", "b.py", { "a.py": "import b" }),
  computed("cat steps/* | sh", "steps/b"),
  computed("patch-package", "patches/a.patch"),
  files({}, { "a.wasm": "\0asm" }, "a.wasm added Native code"),
  files({ "bin/tool": "\0\0" }, { "bin/tool": "\0\x01" }, "bin/tool changed Native code"),
  files({}, { "lib/node_modules/a.js": "" }, "lib/node_modules/a.js added File of a bundled package"),
  files(inner({}), { ...inner({}), "node_modules/inner/a.js": "" }, "inner/a.js added File of a bundled", BUNDLING),
  files({ "index.js": "" }, { "index.js": "", "Index.js": "1" }, "Index.js added File with the name of another"),
] as const;

async function startReviewing() {
  const server = await startTestServer();
  let count = 0;
  return async (...releases: readonly (readonly [object, Record<string, string>?])[]) => {
    count++;
    for (const [minor, [manifest, content]] of releases.entries()) {
      await server.publish({ name: "demo", version: `${count}.${minor}.0`, ...manifest }, content);
    }
    return async (query = "") => {
      const { text } = await readBundlePage(server.url, `demo/diff?from=${count}.0.0&to=${count}.1.0${query}`);
      return /What is installed and run(.*)has every value in full/s.exec(text)?.[1] ?? text;
    };
  };
}

test("the summary shows each change to what is installed or run", async () => {
  const review = await startReviewing();
  for (const [before, after, shown] of CHANGES) {
    const text = await (await review(before, after))();
    expect.soft(text).toContain(shown);
    expect.soft(text).not.toMatch(ALL_IS_WELL);
    if (shown.endsWith("install script uses")) expect.soft(text).toContain(SCRIPTED);
  }
});

test("it raises no alarm for what does not run, and names every other field that differs", async () => {
  const review = await startReviewing();
  const exports = { "./a": "./a.js", "./b": "./b.js" };
  const plain = await review(
    [{ exports, scripts: { test: "a" }, bin: "./a.js" }, { "b.js": "1" }],
    [
      { exports: { "./b": "./b.js", ...exports }, scripts: { test: "b" }, bin: { demo: "a.js" }, odd: 1 },
      { "b.js": "2" },
    ],
  );
  expect(await plain()).toMatch(/are the same, and nothing runs at install.* fields that differ: odd, scripts\./);

  const manifest = { scripts: { install: "node a.js" } };
  const script = { "a.js": 'require("./package.json"); "1.2".split("."); // see index.js' };
  const withScript = await review(
    [manifest, { ...script, "index.js": "1" }],
    [manifest, { ...script, "index.js": "2" }],
  );
  expect(await withScript()).toMatch(/No change was found.*can run any of the files/);
});

test("a file that an install script runs counts as changed when it becomes executable", async () => {
  const server = await startTestServer();
  for (const [major, mode] of [0o644, 0o755].entries()) {
    const manifest = { name: "demo", version: `${major}.0.0`, scripts: { install: "./set-up || true" } };
    const entries = [
      { path: "package/package.json", content: manifest },
      { path: "package/set-up", content: "true", mode },
    ];
    await put(server.url, "demo", publishRequest(manifest, gzipSync(tarOf(entries))), server.token);
  }
  const { text, html } = await readBundlePage(server.url, "demo/diff");
  expect(text).toContain("set-up changed File that an install script uses 4 B 4 B executable");
  expect(html).toContain("file=set-up");
});

test("a flood of changes hides none", async () => {
  const review = await startReviewing();
  const dependencies = Object.fromEntries(Array.from({ length: 70 }, (_, index) => [`a${index}`, "1"]));
  const read = await review([{}], [{ dependencies, engines: { node: "22" } }, { "a.node": "" }]);
  expect(await read()).toMatch(/After a\.node added.* 1 to 60 of 72\. More changes/);
  expect(await read()).toContain("Native code (1), Dependency (70), Platform (1)");
  expect(await read("&summary=2")).toMatch(/engines\.node added.* 61 to 72 of 72\. Earlier changes/);
});

test("of an upstream's versions it shows who published, and metadata that the tarball does not bear out", async () => {
  const upstream = await startRegistry();
  function release(version: string, listed: object, dist = {}) {
    const manifest = { name: "demo", version, bin: "./a.js", optionalDependencies: { b: "1" } };
    const tarball = bundleTarball(manifest);
    upstream.routes[`/${version}.tgz`] = (response) => response.end(tarball);
    const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`;
    const tidied = { ...manifest, bin: { demo: "./a.js" }, dependencies: { b: "1" } };
    return { ...tidied, ...listed, dist: { integrity, tarball: `${upstream.url}/${version}.tgz`, ...dist } };
  }
  const attestations = { url: `${upstream.url}/attestations`, provenance: { predicateType: "slsa" } };
  const versions = {
    "1.0.0": release("1.0.0", { _npmUser: { name: "ci", trustedPublisher: { id: "github" } } }, { attestations }),
    "1.0.1": release("1.0.1", { _npmUser: { name: "dev" }, dependencies: { b: "1", unseen: "*" } }),
    "0.1.0": release("0.1.0", {}),
    "0.2.0": release("0.2.0", {}),
    "1.0.0-0": release("1.0.0-0", { optionalDependencies: {}, os: ["aix"] }),
  };
  upstream.routes["/demo"] = { name: "demo", "dist-tags": { latest: "1.0.1" }, versions };
  const server = await startTestServer({ upstream: upstream.url });

  const { text } = await readBundlePage(server.url, "demo/diff");
  expect(text).toMatch(
    /different publisher.* not come from a trusted publisher.* lost its provenance.* installers obey/,
  );
  expect(text).toContain("publisher Origin, as the upstream reports it ci dev");
  expect(text.match(/\S+ \S+(?= added In the metadata)/g)).toEqual(["Dependency unseen"]);
  const back = await readBundlePage(server.url, "demo/diff?from=1.0.1&to=1.0.0");
  expect(back.text).toContain("provenance added");
  expect(back.text).not.toMatch(/lost its provenance|not come from a trusted/);
  const unsigned = await readBundlePage(server.url, "demo/diff?from=0.1.0&to=0.2.0");
  expect(unsigned.text).toContain("nothing runs at install. Who published these versions is not known.");
  const other = await readBundlePage(server.url, "demo/diff?from=1.0.0&to=1.0.0-0");
  expect(other.text).toMatch(/Optional dependency b added In the metadata\D*left out.* Platform os added In the/);
});
