import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { bundleTarball, ENCODINGS, integrityOf, writeFiles } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";
import { projectWith } from "./support.js";

const OLD = { "a@1.0.0": { dependencies: { c: "^1" } }, "b@1.0.0": {}, "c@1.0.0": {} };
const NEW = { "a@1.1.0": { dependencies: { c: "^1" } }, "b@1.1.0": {}, "c@1.1.0": {} };
const APP = { name: "app", version: "1.0.0", dependencies: { a: "^1" } };
const BOTH = { ...APP, devDependencies: { b: "^1" } };
const unresolved = { logger: { enter: () => expect.unreachable("Nothing is to be resolved") } };

describe("a lock", () => {
  it("stays while the project asks for the same, however it was saved", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const text = project.text();
    expect(text).not.toContain(project.folder);
    for (const encode of Object.values(ENCODINGS)) {
      writeFiles(project.folder, { "rookery.lock": encode(text) });
      const again = await project.lock({ ...APP, version: "2.0.0" }, unresolved);
      expect(again).toMatchObject({ upToDate: true, changes: [] });
      expect(readFileSync(join(project.folder, "rookery.lock"))).toEqual(encode(text));
    }
  });

  it("moves only what a change or an update names", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    project.publish(NEW);
    await project.lock(BOTH);
    expect(project.ids()).toEqual(["a@1.0.0", "b@1.1.0", "c@1.0.0"]);
    const named = await project.lock(BOTH, { update: ["a"] });
    expect(named.changes).toEqual([{ name: "a", from: "1.0.0", to: "1.1.0", direct: true }]);
    expect((await project.lock(APP, { update: [] })).changes).toEqual([
      { name: "b", from: "1.1.0", to: undefined, direct: true },
      { name: "c", from: "1.0.0", to: "1.1.0", direct: false },
    ]);
    await expect(project.lock(APP, { update: ["typo"] })).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  });

  it("keeps a version that was deprecated, and whose tag has moved", async () => {
    const files = { "package.json": { dependencies: { t: "latest" } } };
    const { repository, registry, write, at } = await workspaceWith({ "t@1.0.0": {} }, files);
    await repository.install();
    const { versions } = registry.routes["/t"] as { versions: Record<string, object> };
    Object.assign(versions["1.0.0"] ?? {}, { deprecated: "old" });
    registry.publish({ "t@2.0.0": {} });
    write({ "package.json": { devDependencies: { t: "latest" } } });
    await repository.install();
    expect(at(".", "t")).toBe("t@1.0.0");
    await repository.update("t");
    expect(at(".", "t")).toBe("t@2.0.0");
  });

  it("names all that drifted when frozen", async () => {
    const project = projectWith(OLD);
    const frozen = (json: object) => expect(project.lock(json, { frozen: true, ...unresolved })).rejects;
    await frozen(APP).toMatchObject({ code: "LOCK_OUTDATED", message: saying(/is missing.*a \^1/s) });
    await project.lock(BOTH);
    await frozen({ dependencies: { a: "^2", c: "1" }, overrides: { d: "1" } }).toThrow(
      /a is \^2, but was locked as \^1\n.*b is no longer.*\n.*c 1 is not in the lock\n.*overrides of d/,
    );
  });

  it("refuses other bytes, until the name is updated", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    project.publish({ "c@1.0.0": { description: "replaced" } });
    await expect(project.lock(BOTH)).rejects.toMatchObject({ code: "INTEGRITY", hint: saying("rookery update c") });
    const { changes } = await project.lock(APP, { update: ["c"] });
    expect(changes).toEqual([{ name: "c", from: "1.0.0", to: "1.0.0", direct: false }]);
  });

  it("does not let another storage stand in for one that is not configured", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    await expect(project.lock(BOTH, { storage: "other" })).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
  });

  it("holds relative paths, and follows a changed file", async () => {
    const project = projectWith(OLD);
    const { folder } = project;
    const json = { dependencies: { f: `file:${join(folder, "f.tgz")}`, l: "link:l" } };
    const hold = (text: string) =>
      writeFiles(folder, { "f.tgz": bundleTarball({ name: "f", version: "1.0.0" }, { text }), "l/index.js": "" });
    hold("one");
    await project.lock(json);
    expect(project.text()).not.toContain(folder);
    expect((await project.lock(json, unresolved)).upToDate).toBe(true);
    hold("two");
    await expect(project.lock(json, { frozen: true })).rejects.toThrow("f has changed");
    expect((await project.lock(json)).changes).toEqual([{ name: "f", from: "1.0.0", to: "1.0.0", direct: true }]);
  });

  it("does not lead to a path that no manifest names", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const lock = JSON.parse(project.text());
    lock.nodes["c@1.0.0"] = { id: "c@1.0.0", storage: "link", path: "..", dependencies: {} };
    writeFiles(project.folder, { "rookery.lock": lock });
    await expect(project.lock(APP, { frozen: true })).rejects.toThrow("locked to a path that is not declared");
  });

  it.each(["", "||||||| base\nanything\n"])("is merged from both sides of a conflict %j", async (base) => {
    const [ours, theirs] = [projectWith(OLD), projectWith(OLD)];
    await ours.lock(APP);
    await theirs.lock({ devDependencies: { b: "^1" } });
    const [first, second] = [ours, theirs].map(({ text }) => text().slice("{\n".length));
    writeFiles(ours.folder, { "rookery.lock": `{\n<<<<<<< HEAD\n${first}${base}=======\n${second}>>>>>>> topic\n` });
    ours.publish(NEW);
    await expect(ours.lock(BOTH, { frozen: true })).rejects.toThrow("conflict markers");
    await ours.lock(BOTH);
    expect(ours.ids()).toEqual(["a@1.0.0", "b@1.0.0", "c@1.0.0"]);
    expect(JSON.parse(ours.text()).specs).toEqual({ a: "^1", b: "^1 (dev)" });
  });

  it("is checked as it is read", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const text = project.text();
    for (const [from, to, code] of [
      ['"lockVersion": 2', '"lockVersion": 3', "NEWER_FORMAT"],
      ['"id": "c@1.0.0"', '"id": "../c@1.0.0"', "INVALID_LOCK"],
      ['"c": "c@', '"../c": "c@', "INVALID_LOCK"],
      ['"c@1.0.0": {', '"c@1.0.0/../x": {', "INVALID_LOCK"],
      ['"sha512-', '"sha512-..', "INVALID_LOCK"],
      ['"integrity"', '"hash"', "INVALID_LOCK"],
      ['"storage": "params"', '"url": "file:///etc/hosts"', "INVALID_LOCK"],
      ['"storage": "params"', '"git": "a", "commit": "main"', "INVALID_LOCK"],
      ['"storage"', '"patch": { "path": "/a" }, "storage"', "INVALID_LOCK"],
      ['"root":', '"members": { "/a": {} }, "root":', "INVALID_LOCK"],
      [text, "", "INVALID_LOCK"],
    ] as const) {
      writeFiles(project.folder, { "rookery.lock": text.replace(from, to) });
      await expect(project.lock(APP), to).rejects.toMatchObject({ code, message: saying("rookery.lock") });
    }
  });

  it("installs with no metadata, also where a tarball's path is not the usual one", async () => {
    const { repository, registry, folder, home, open, at, lock } = await workspaceWith(OLD, { "package.json": APP });
    const bytes = registry.tarballs["c@1.0.0"] as Buffer;
    const dist = { tarball: `${registry.url}/files/42`, integrity: integrityOf(bytes) };
    registry.routes["/c"] = { versions: { "1.0.0": { dist } } };
    registry.routes["/files/42"] = (response) => response.end(bytes);
    await repository.install();
    expect(lock().nodes["c@1.0.0"]?.tarball).toBe("files/42");

    for (const path of [home, join(folder, "node_modules")]) rmSync(path, { recursive: true });
    registry.requests.length = 0;
    await (await open()).install({ frozen: true });
    expect(at(".", "a", "c")).toBe("c@1.0.0");
    expect(registry.requests.map(({ path }) => path).sort()).toEqual(["/a/-/a-1.0.0.tgz", "/files/42"]);
  });

  it("of format 1 stays as it is until something in it changes", async () => {
    const project = projectWith(OLD);
    await project.lock(APP);
    const old = project.text().replace('"lockVersion": 2', '"lockVersion": 1');
    writeFiles(project.folder, { "rookery.lock": old });
    for (const options of [{ frozen: true }, {}, { update: [] }]) await project.lock(APP, options);
    expect(project.text()).toBe(old);
    await project.lock(BOTH);
    expect(JSON.parse(project.text())).toMatchObject({ lockVersion: 2, ownScripts: false });
  });
});
