// Each parser with its grammar, and what must hold of whatever it accepts. Child processes run this too: no vitest.
import assert from "node:assert/strict";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier, isPackageName } from "../../bundle/identifier.js";
import { Integrity } from "../../bundle/integrity.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { parseJson } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { parseSpec } from "../../bundle/spec.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { parseYaml } from "../../bundle/yaml.js";
import { readConfiguration } from "../../configuration/configuration.js";
import { formatOverrides, parseOverride } from "../../configuration/override-text.js";
import { checkOverrides } from "../../configuration/overrides.js";
import { TrackedReads } from "../../configuration/reads.js";
import { outline } from "../../configuration/storage-list.js";
import { toParameters } from "../../configuration/to-parameters.js";
import { labelOf, TaskFinder } from "../../repository/build/code/task-finder.js";
import { textOf } from "../../repository/build/files/build-path.js";
import { Roots } from "../../repository/build/files/roots/roots.js";
import { Wildcard } from "../../repository/build/files/wildcard.js";
import { patchedTarball, readChanges } from "../../repository/fetch/patched-tarball.js";
import { editYaml, valueAt } from "../../repository/project/edit/yaml-edit.js";
import { formatLock, readLockSides } from "../../repository/project/lock/file.js";
import { readForeignLock } from "../../repository/project/lock/foreign/read.js";
import { graphOf } from "../../repository/project/lock/graph.js";
import { edgesOf } from "../../repository/project/lock/saved.js";
import { licenseTermsOf } from "../../bundle/inspect/license-terms.js";
import { readPolicy } from "../../repository/project/policy/read.js";
import { selectMembers } from "../../repository/project/workspace/filter.js";
import { readProjectManifest } from "../../repository/project/workspace/manifest.js";
import { memberAt } from "../../repository/project/workspace/member.js";
import { readSpec } from "../../repository/project/workspace/spec.js";
import { Workspace } from "../../repository/project/workspace/workspace.js";
import { ConnectionParameters } from "../../server/catalog/libpq/parameters.js";
import { encryptionAttempts } from "../../server/catalog/libpq/tls.js";
import { wordsOf } from "../../server/catalog/search/terms.js";
import { readHtpasswd } from "../../server/operations/verdaccio/accounts.js";
import { PublishBody } from "../../server/publish/body.js";
import { readClaim } from "../../server/publish/claim.js";
import { advisoriesIn, readAdvisory, vulnerableRangeOf } from "../../storage/advisories/bulk-route.js";
import { SEVERITIES } from "../../storage/advisories/severity.js";
import { readPackument } from "../../storage/server/packument.js";
import { CONTENT_PARSERS } from "./content-parsers.js";
import * as grammars from "./grammars.js";
import * as locks from "./lock-grammars.js";
import { type Parser, readsBack, saved } from "./parser.js";
import * as projects from "./project-grammars.js";
import { SERVER_PARSERS } from "./server-parsers.js";

function rootsIn(folder: string): Roots {
  const providers = new Map([["sdk", { provider: "memory" } as const]]);
  return new Roots({ project: folder, state: folder }, providers, () => Promise.resolve(folder));
}

const workspaces = new Map<string, Workspace>();

/** A root with the members `apps/m` and `libs/a`, in a folder of its own so that no other parser comes upon it. */
function workspaceIn(folder: string): Workspace {
  const known = workspaces.get(folder);
  if (known) return known;
  const manifests = {
    ".": { workspaces: ["apps/*", "libs/*"], dependencies: { a: "^1" } },
    "apps/m": { name: "@acme/m", dependencies: { a: "^1" } },
    "libs/a": { name: "a", version: "1.0.0" },
  };
  const root = join(folder, "workspace");
  for (const [path, json] of Object.entries(manifests)) saved(join(root, path), "package.json", JSON.stringify(json));
  const workspace = Workspace.read(root, DEFAULT_LIMITS);
  workspaces.set(folder, workspace);
  return workspace;
}

function foreignLock(file: string, valid: Parser["valid"]): Parser {
  return {
    valid,
    async read(text, folder) {
      const { folder: root, members } = workspaceIn(folder);
      const lock = await readForeignLock({ root, members, manager: undefined }, saved(folder, file, text));
      assert(lock);
      for (const { from, slot, to } of lock.edges) assert([from, slot, to].every((part) => typeof part === "string"));
      for (const hash of lock.hashes.values()) await readsBack(() => Integrity.tryParse(hash)?.toString(), hash);
    },
  };
}

function settings(file: string, valid: Parser["valid"]): Parser {
  return {
    valid,
    read(text, parent) {
      const folder = join(parent, `with-${file}`);
      saved(folder, "package.json", "{}");
      saved(folder, file, text);
      const reads = new TrackedReads();
      const root = memberAt(folder, ".", readProjectManifest(folder, DEFAULT_LIMITS, reads));
      const policy = readPolicy(root, reads, { HOME: join(folder, "home"), PREFIX: folder });
      assert(["linked", "hoisted"].includes(policy.layout));
      assert(["^", "~", ""].includes(policy.savePrefix));
      for (const specs of policy.catalogs.values())
        for (const spec of specs.values()) assert.equal(typeof spec, "string");
      // Otherwise an install would take an edit of this file for nothing to do.
      assert(reads.all.some(([, path]) => path === join(folder, file)));
    },
  };
}

export const PARSERS: Record<string, Parser> = {
  ...CONTENT_PARSERS,
  ...SERVER_PARSERS,
  identifier: {
    valid: grammars.identifier,
    read(text) {
      const id = BundleIdentifier.parse(text);
      assert.equal([id.name, ...id.qualifiers].join("-"), id.packageName);
      return readsBack(() => BundleIdentifier.parse(String(id)), id);
    },
  },
  spec: {
    valid: grammars.spec,
    read(text) {
      const spec = parseSpec(text);
      return readsBack(() => parseSpec(`${spec.name}@${spec.range.text}`).range.toNpm(), spec.range.toNpm());
    },
  },
  range: {
    valid: grammars.range,
    read(text) {
      const range = VersionRange.parse(text);
      const verdicts = (of: VersionRange) =>
        ["0.0.0", "1.0.0-rc", "1.2.0", "2.0.0", "10.1.0"].flatMap((version) => [
          of.includes(version),
          of.includes(version, { anyPrerelease: true }),
        ]);
      const expected = verdicts(range);
      // npm's notation is the longer one, and may pass the limit on length.
      return range.toNpm().length > 16_384 || readsBack(() => verdicts(VersionRange.parse(range.toNpm())), expected);
    },
  },
  override: {
    valid: grammars.override,
    read(text) {
      const reprint = (line: string) => formatOverrides(checkOverrides(parseOverride(line)));
      const lines = reprint(text);
      return readsBack(() => lines.flatMap(reprint), lines);
    },
  },
  "storage list": {
    valid: grammars.storageList,
    read(text, base) {
      const read = (value: string) => outline.read({ key: "storages", value, origin: "a test", base });
      const list = read(text);
      return readsBack(() => read(outline.write(list)), list);
    },
  },
  configuration: {
    valid: grammars.configuration,
    async read(text, cwd) {
      const flatten = async (parameters?: Record<string, string>) =>
        toParameters((await readConfiguration({ cwd, parameters }, { HOME: cwd, PREFIX: cwd })).storages);
      saved(cwd, "rookery.config.json", text);
      const flat = await flatten();
      saved(cwd, "rookery.config.json", "{}");
      await readsBack(() => flatten(flat), flat);
    },
  },
  lock: {
    valid: locks.rookery,
    async read(text, folder) {
      const read = (content: string) => (saved(folder, "rookery.lock", content), readLockSides(folder));
      const sides = read(text);
      assert(sides.length > 0);
      edgesOf({ sides, foreign: undefined });
      for (const lock of sides) {
        await readsBack(() => JSON.stringify(read(formatLock(lock))), JSON.stringify([lock]));
        graphOf(lock, workspaceIn(folder));
      }
    },
  },
  "lock of npm": foreignLock("package-lock.json", locks.npm),
  "lock of pnpm": foreignLock("pnpm-lock.yaml", locks.pnpm),
  "lock of Yarn": foreignLock("yarn.lock", locks.yarn),
  "lock of Bun": foreignLock("bun.lock", locks.bun),
  "project's package.json": settings("package.json", projects.manifest),
  "pnpm-workspace.yaml": settings("pnpm-workspace.yaml", projects.pnpmWorkspace),
  "YAML to edit": {
    valid: projects.editedYaml,
    read(text) {
      const edits = [
        { keys: ["catalog", "a"], value: ">=2" },
        { keys: ["packages"], item: "@s/x" },
      ];
      const [edited] = parseYaml(editYaml(text, edits, "a.yaml"), { path: "a.yaml", code: "INVALID_CONFIGURATION" });
      assert.equal(valueAt(edited, ["catalog", "a"]), ">=2");
      assert.equal([valueAt(edited, ["packages"])].flat().at(-1), "@s/x");
    },
  },
  ".npmrc": settings(".npmrc", projects.npmrc),
  ".yarnrc.yml": settings(".yarnrc.yml", projects.yarnrc),
  ".yarnrc": settings(".yarnrc", projects.classicYarnrc),
  "bunfig.toml": settings("bunfig.toml", projects.bunfig),
  "dependency's spec": {
    valid: projects.spec,
    read(text) {
      const spec = readSpec("slot", text);
      if (!spec) throw new RookeryError("INVALID_MANIFEST", "No manager takes this spec");
      if (spec.type === "url") assert.match(spec.url, /^https?:[^#]+$/i);
      if (spec.type !== "range") return undefined;
      assert(isPackageName(spec.name));
      const { name, range } = spec;
      return readsBack(() => readSpec("slot", `npm:${name}@${range.text}`), { ...spec, isAlias: true });
    },
  },
  filter: {
    valid: projects.filter,
    async read(filter, folder) {
      const workspace = workspaceIn(folder);
      const selected = await selectMembers(workspace, { filter }, workspace.folder);
      assert(selected?.length);
      const inOrder = workspace.members.filter((member) => selected.includes(member));
      assert.deepEqual(selected, inOrder);
    },
  },
  patch: {
    valid: projects.patch,
    async read(written, folder) {
      const text = Buffer.from(written).toString("latin1");
      for (const path of readChanges(text).flatMap(({ from, to }) => [from ?? [], to ?? []].flat())) {
        assert(path.split("/").every((name) => !/^\.{0,2}$|\\/.test(name)));
      }
      const location = saved(folder, "original", projects.UNPATCHED);
      const files = [{ path: "a.js", size: projects.UNPATCHED.length, executable: false, location }];
      const bundle = { integrity: grammars.integrity, manifest: Manifest.from({ name: "a", version: "1.0.0" }), files };
      assert.equal((await buffer(patchedTarball(bundle, text, DEFAULT_LIMITS))).length % 512, 0);
    },
  },
  "build path": {
    valid: grammars.path,
    read(text, folder) {
      const path = rootsIn(folder).parse(text);
      assert(path.inner === "" || path.inner.split("/").every((name) => !/^\.{0,2}$|\\/.test(name)));
      return readsBack(() => rootsIn(folder).parse(textOf(path)), path);
    },
  },
  wildcard: {
    valid: grammars.wildcard,
    read(text, folder) {
      const wildcard = new Wildcard(rootsIn(folder).parse(text));
      for (const inner of ["a", "src/a.js", "src/b/c"]) {
        const path = { root: wildcard.base.root, inner };
        assert(wildcard.covers(path) || !wildcard.matches(path));
      }
    },
  },
  "task name": {
    valid: grammars.taskName,
    read(text) {
      const finder = new TaskFinder({ warnings: [] }, {});
      const key = finder.keyOf(text);
      return readsBack(() => finder.keyOf(labelOf(key)), key);
    },
  },
  manifest: {
    valid: grammars.manifest,
    read(text) {
      const { id, bin, platform, nodeRange, dependencies } = Manifest.parse(Buffer.from(text));
      for (const file of bin.values()) assert(!file.startsWith("/") && !file.split("/").includes(".."));
      const ranges = [nodeRange, ...dependencies.flatMap((dependency) => dependency.ranges)];
      return [platform, ranges.map((range) => range?.includes(id.version ?? "", { anyPrerelease: true }))];
    },
  },
  "registry metadata": {
    valid: grammars.packument,
    read(text) {
      const source = { packageName: "a", url: new URL("http://127.0.0.1:0/a"), limits: DEFAULT_LIMITS };
      const found = readPackument(Buffer.from(text), source);
      if (!found) return undefined;
      for (const version of Object.values(found.tags)) assert(found.versions.includes(version));
      return [found.times, found.readme, found.versions.map((version) => found.bundle(version))];
    },
  },
  "reply of advisories": {
    valid: projects.advisories,
    read(text) {
      const reply = parseJson(text, { path: "a reply", code: "SERVER_UNAVAILABLE" });
      for (const [name, entries] of advisoriesIn(reply, new Map([["a", ["1.0.0"]]]), new URL("http://a.test/"))) {
        assert.equal(name, "a");
        for (const { severity, vulnerableVersions } of entries.map(readAdvisory)) {
          assert(SEVERITIES.includes(severity));
          vulnerableRangeOf(vulnerableVersions).test("1.0.0");
        }
      }
    },
  },
  licence: {
    valid: projects.license,
    read(license) {
      const terms = licenseTermsOf({ license });
      return terms.kind !== "spdx" || readsBack(() => licenseTermsOf({ license: terms.license }), terms);
    },
  },
  "publish body": {
    valid: grammars.publishBody,
    async read(text) {
      const bytes = Buffer.from(text);
      const split = async (...chunks: Buffer[]) => {
        const body = new PublishBody(Readable.from(chunks), DEFAULT_LIMITS);
        return { tarball: await buffer(body.tarball()), claim: readClaim("a", body.envelope()) };
      };
      await readsBack(() => split(bytes.subarray(0, -18), bytes.subarray(-18)), await split(bytes));
    },
  },
  htpasswd: {
    valid: grammars.htpasswd,
    async read(text, folder) {
      const read = async (content: string) => (await readHtpasswd(saved(folder, "htpasswd", content))).hashes;
      const hashes = await read(text);
      await readsBack(() => read(["# users", ...[...hashes].map((entry) => entry.join(":"))].join("\n")), hashes);
    },
  },
  "database URL": {
    valid: grammars.databaseUrl,
    read(text) {
      const parameters = new ConnectionParameters(text, {});
      const mayBePlain = encryptionAttempts(parameters).includes(false) && !parameters.get("host")?.startsWith("/");
      assert(!mayBePlain || parameters.get("sslmode") !== "require");
      assert.match(parameters.get("port") ?? "1", /^\d+$/);
    },
  },
  "search text": {
    valid: grammars.searchText,
    read(text) {
      const words = wordsOf(text);
      assert(words.length <= 256);
      for (const word of words) assert.match(word, /^[^\s%_\\\0]{1,64}$/u);
    },
  },
};

/** Whether the parser accepts the text. */
export async function accepts(parser: Parser, text: string, folder: string): Promise<boolean> {
  try {
    await parser.read(text, folder);
    return true;
  } catch (error) {
    if (error instanceof RookeryError) return false;
    throw error;
  }
}
