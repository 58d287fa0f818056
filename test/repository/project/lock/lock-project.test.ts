import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Manifest } from "../../../../bundle/manifest.js";
import { changesBetween, graphOf, readLock } from "../../../../repository/project/lock/index.js";
import { ENCODINGS, integrityOf, writeFiles } from "../../../support/bundles.js";
import { packument, startRegistry } from "../../../support/registry.js";
import { openIn } from "../../../support/repository.js";
import { idsIn, projectWith } from "./support.js";

const OLD = { "a@1.0.0": { dependencies: { c: "^1" } }, "b@1.0.0": {}, "c@1.0.0": {} };
const NEW = { "a@1.1.0": { dependencies: { c: "^1" } }, "b@1.1.0": {}, "c@1.1.0": {} };
const APP = { name: "app", version: "1.0.0", dependencies: { a: "^1" } };
const BOTH = { ...APP, devDependencies: { b: "^1" } };
const resolve = () => Promise.reject(new Error("Nothing is to be resolved"));
const saying = (text: string | RegExp): unknown =>
  typeof text === "string" ? expect.stringContaining(text) : expect.stringMatching(text);

describe("a lock", () => {
  it("stays while the project asks for the same, however it was saved", async () => {
    const project = projectWith(OLD);
    const { lock } = await project.lock(APP);
    const text = project.text();
    expect(text).not.toContain(project.folder);
    for (const encode of Object.values(ENCODINGS)) {
      writeFiles(project.folder, { "rookery.lock": encode(text) });
      const again = await project.lock({ ...APP, version: "2.0.0" }, { resolve, frozen: true });
      expect(again).toEqual({ lock, previous: lock, resolution: undefined, needsWriting: false });
    }
  });

  it("moves only what a change or an update names", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    project.publish(NEW);
    expect(idsIn(await project.lock(BOTH))).toEqual(["a@1.0.0", "b@1.1.0", "c@1.0.0"]);
    const named = await project.lock(BOTH, { update: ["a"] });
    expect(changesBetween(named.previous, named.lock)).toEqual([
      { name: "a", from: "1.0.0", to: "1.1.0", direct: true },
    ]);
    const all = await project.lock(APP, { update: true });
    expect(changesBetween(all.previous, all.lock)).toEqual([
      { name: "b", from: "1.1.0", to: undefined, direct: true },
      { name: "c", from: "1.0.0", to: "1.1.0", direct: false },
    ]);
    await expect(project.lock(APP, { update: ["typo"] })).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  });

  it("keeps a version that was deprecated, and whose tag has moved", async () => {
    const project = projectWith(OLD);
    const at = async (versions: Record<string, object>, latest: string) => {
      const { url } = await startRegistry({ "/t": { ...packument(versions), "dist-tags": { latest } } });
      const repository = await openIn(project.folder, [{ type: "server", url }]);
      return { resolve: repository.resolve.bind(repository) };
    };
    const version = (version: string, more = {}) => ({
      [version]: {
        name: "t",
        version,
        dist: { integrity: integrityOf(Buffer.from(version)), tarball: "t.tgz" },
        ...more,
      },
    });
    await project.lock({ dependencies: { t: "latest" } }, await at(version("1.0.0"), "1.0.0"));
    const later = await at({ ...version("1.0.0", { deprecated: "old" }), ...version("2.0.0") }, "2.0.0");
    const moved = { devDependencies: { t: "latest" } };
    expect(idsIn(await project.lock(moved, later))).toEqual(["t@1.0.0"]);
    expect(idsIn(await project.lock(moved, { ...later, update: ["t"] }))).toEqual(["t@2.0.0"]);
  });

  it("names all that drifted when frozen", async () => {
    const project = projectWith(OLD);
    const frozen = (json: object) => expect(project.lock(json, { frozen: true, resolve })).rejects;
    await frozen(APP).toMatchObject({ code: "LOCK_OUTDATED", message: saying(/is missing.*a \^1/s) });
    await project.lock(BOTH);
    await frozen({ dependencies: { a: "^2", c: "1" }, overrides: { d: "1" } }).toThrow(
      /a is \^2, but was locked as \^1\n.*b is no longer.*\n.*c 1 is not in the lock\n.*overrides of d/,
    );
  });

  it("refuses other bytes, until the name is updated", async () => {
    const project = projectWith(OLD);
    const { lock } = await project.lock(APP);
    project.publish({ "c@1.0.0": { description: "replaced" } });
    const refusal = { code: "INTEGRITY", hint: saying("rookery update c") };
    await expect(project.lock(BOTH)).rejects.toMatchObject(refusal);
    const accepted = await project.lock(APP, { update: ["c"] });
    expect(changesBetween(lock, accepted.lock)).toEqual([{ name: "c", from: "1.0.0", to: "1.0.0", direct: false }]);
  });

  it("does not let another storage stand in for one that is not configured", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const other = await project.open("other");
    await expect(project.lock(BOTH, { resolve: other.resolve.bind(other) })).rejects.toMatchObject({
      code: "INVALID_CONFIGURATION",
    });
  });

  it("holds relative paths, and follows a changed file", async () => {
    const project = projectWith(OLD);
    const { folder } = project;
    const json = { dependencies: { f: `file:${join(folder, "f.tgz")}`, l: "link:../l" } };
    const manifest = (name: string) => Manifest.from({ name, version: "1.0.0", dependencies: { c: "1" } });
    const holding = (bytes: string) => ({
      supplied: new Map([
        ["f", { manifest: manifest("f"), integrity: integrityOf(Buffer.from(bytes)) }],
        ["l", { manifest: manifest("l"), folder: join(folder, "../l") }],
      ]),
    });
    const { lock } = await project.lock(json, holding("one"));
    expect(project.text()).not.toContain(folder);
    const graph = graphOf(lock, { folder, manifest: Manifest.ofProject(json) });
    expect(graph.dependencies.get("l")?.node.lentFrom).toBe(join(folder, "../l"));
    expect((await project.lock(json, { ...holding("one"), resolve })).needsWriting).toBe(false);
    await expect(project.lock(json, { ...holding("two"), frozen: true })).rejects.toThrow("f has changed");
    expect((await project.lock(json, holding("two"))).needsWriting).toBe(true);
  });

  it.each(["", "||||||| base\nanything\n"])("is merged from both sides of a conflict %j", async (base) => {
    const [ours, theirs] = [projectWith(OLD), projectWith(OLD)];
    await ours.lock(APP);
    await theirs.lock({ devDependencies: { b: "^1" } });
    const [first, second] = [ours, theirs].map(({ text }) => text().slice("{\n".length));
    writeFiles(ours.folder, { "rookery.lock": `{\n<<<<<<< HEAD\n${first}${base}=======\n${second}>>>>>>> topic\n` });
    ours.publish(NEW);
    await expect(ours.lock(BOTH, { frozen: true })).rejects.toThrow("conflict markers");
    expect(idsIn(await ours.lock(BOTH))).toEqual(["a@1.0.0", "b@1.0.0", "c@1.0.0"]);
    expect(readLock(ours.folder)?.specs).toEqual({ a: "^1", b: "^1 (dev)" });
  });

  it("is checked as it is read", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const text = project.text();
    for (const [from, to, code] of [
      ['"lockVersion": 1', '"lockVersion": 2', "NEWER_FORMAT"],
      ['"id": "c@1.0.0"', '"id": "../c@1.0.0"', "INVALID_LOCK"],
      ['"c": "c@', '"../c": "c@', "INVALID_LOCK"],
      ['"c@1.0.0": {', '"c@1.0.0/../x": {', "INVALID_LOCK"],
      ['"sha512-', '"sha512-..', "INVALID_LOCK"],
      ['"integrity"', '"hash"', "INVALID_LOCK"],
      [text, "", "INVALID_LOCK"],
    ] as const) {
      writeFiles(project.folder, { "rookery.lock": text.replace(from, to) });
      await expect(project.lock(APP), to).rejects.toMatchObject({ code, message: saying("rookery.lock") });
    }
  });
});

describe("npm's lock", () => {
  const json = { dependencies: { a: "^1", c: "^1", old: "npm:b@^1" } };
  const nested = {
    a: { version: "1.0.0", requires: { c: "^1" }, dependencies: { c: { version: "1.0.0" } } },
    c: { version: "1.1.0" },
    old: { version: "npm:b@1.0.0" },
  };
  const packages = {
    "": json,
    "node_modules/a": { version: "1.0.0", dependencies: { c: "^1" } },
    "node_modules/a/node_modules/c": { version: "1.0.0" },
    "node_modules/c": { version: "1.1.0" },
    "node_modules/old": { name: "b", version: "1.0.0" },
  };

  it.each([
    ["package-lock.json", { lockfileVersion: 1, dependencies: nested }],
    ["npm-shrinkwrap.json", { lockfileVersion: 3, packages }],
  ])("gives each edge its version, from %s", async (file, content) => {
    const project = projectWith({ ...OLD, ...NEW, "c@1.2.0": {} });
    writeFiles(project.folder, { [file]: content });
    expect(idsIn(await project.lock(json))).toEqual(["a@1.0.0", "b@1.0.0", "c@1.0.0", "c@1.1.0"]);
  });

  it.each(["{", "[]", '{"packages":{"node_modules/a":1}}'])("is refused when it is %s", async (text) => {
    const project = projectWith(OLD);
    writeFiles(project.folder, { "package-lock.json": text });
    await expect(project.lock(APP)).rejects.toMatchObject({
      code: "INVALID_LOCK",
      message: saying("package-lock.json"),
    });
  });
});
