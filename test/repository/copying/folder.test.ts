import { cpSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesBelow, temporaryFolder } from "../../support/bundles.js";
import { startTestServer } from "../../support/server.js";
import { ask, copy, failuresOf } from "./support.js";

/** What a release wrote. It is never made again. */
const FORMAT_1 = join(import.meta.dirname, "fixtures/folder-1");

function sample() {
  const folder = temporaryFolder();
  cpSync(FORMAT_1, folder, { recursive: true });
  const fileOf = (pattern: RegExp) =>
    join(
      folder,
      filesBelow(folder).find((file) => pattern.test(file))!,
    );
  function edit(pattern: RegExp, fields: object): void {
    writeFileSync(fileOf(pattern), JSON.stringify({ ...JSON.parse(readFileSync(fileOf(pattern), "utf8")), ...fields }));
  }
  return { folder, fileOf, edit };
}

test("a folder of format 1 is read", async () => {
  const server = await startTestServer();
  expect(await copy([], FORMAT_1, server)).toMatchObject({ copied: { length: 3 }, failures: [], warnings: [] });
  expect((await ask(server, "GET /Words")).json).toMatchObject({
    "dist-tags": { latest: "1.0.0", next: "2.0.0-rc.1" },
    versions: { "1.0.0": { deprecated: "Take 2" } },
  });
  expect((await ask(server, "GET /-/package/@acme%2fsecret/visibility")).json).toEqual({ public: false });
  const provenance = JSON.parse(readFileSync(sample().fileOf(/provenance/), "utf8"));
  expect((await ask(server, "GET /-/npm/v1/attestations/Words@2.0.0-rc.1")).json).toEqual(provenance);

  const other = await startTestServer();
  await copy(["Words@next"], server, other);
  expect((await ask(other, "GET /-/npm/v1/attestations/Words@2.0.0-rc.1")).json).toEqual(provenance);
});

test("a folder is written as format 1 was, whatever the order", async () => {
  const folder = temporaryFolder();
  await copy([], FORMAT_1, folder);
  expect(filesBelow(folder)).toEqual(filesBelow(FORMAT_1));
  for (const file of filesBelow(folder).filter((each) => each.endsWith(".json"))) {
    const [written, kept] = [folder, FORMAT_1].map((each) => JSON.parse(readFileSync(join(each, file), "utf8")));
    expect(written).toEqual(kept);
  }
});

test("a newer format is refused on both sides", async () => {
  const { folder, edit } = sample();
  edit(/rookery-copy/, { format: 2 });
  await expect(copy([], folder, temporaryFolder())).rejects.toMatchObject({ code: "NEWER_FORMAT" });
  await expect(copy([], FORMAT_1, folder)).rejects.toMatchObject({ code: "NEWER_FORMAT" });
});

const [NAME, RECORD, TARBALL] = [/secret.*bundle\.json/, /secret.*\/1_0_0-\w+\.json/, /secret.*tgz/];
type Damage = (scene: ReturnType<typeof sample>) => void;

test.each<[string, Damage, string]>([
  ["a path for a name", ({ edit }) => edit(NAME, { name: "../../up" }), "INVALID_COPY"],
  ["no access", ({ edit }) => edit(NAME, { access: undefined }), "INVALID_COPY"],
  ["no bundle.json", ({ fileOf }) => rmSync(fileOf(NAME)), "INVALID_COPY"],
  ["another version", ({ edit }) => edit(RECORD, { version: "9.0.0" }), "INVALID_COPY"],
  ["a path for a hash", ({ edit }) => edit(RECORD, { integrity: "sha512-../.." }), "INVALID_COPY"],
  ["half a record", ({ fileOf }) => truncateSync(fileOf(RECORD), 20), "INVALID_COPY"],
  ["no tarball", ({ fileOf }) => rmSync(fileOf(TARBALL)), "INVALID_COPY"],
  ["half a tarball", ({ fileOf }) => truncateSync(fileOf(TARBALL), 20), "INTEGRITY"],
  [
    "a link for a tarball",
    ({ fileOf }) => {
      const [path, other] = [fileOf(TARBALL), fileOf(/words.*tgz/)];
      rmSync(path);
      symlinkSync(other, path);
    },
    "INVALID_COPY",
  ],
])("with %s, that bundle fails and the rest goes on", async (_, damage, code) => {
  const scene = sample();
  damage(scene);
  const report = await copy([], scene.folder, temporaryFolder());
  expect(failuresOf(report)).toEqual([expect.stringMatching(new RegExp(`secret.* ${code}$`))]);
  expect(report.copied.toSorted()).toEqual(["Words@1.0.0", "Words@2.0.0-rc.1"]);
});

test("the next copy completes a version with no record, and mends a tarball that is cut short", async () => {
  const { folder, fileOf } = sample();
  rmSync(fileOf(RECORD));
  truncateSync(fileOf(/words.*1_0_0.*tgz/), 20);
  const report = await copy([], FORMAT_1, folder);
  expect([report.copied.toSorted(), report.present]).toEqual([["@acme/secret@1.0.0", "Words@1.0.0"], 1]);
  expect(await copy([], folder, temporaryFolder())).toMatchObject({ copied: { length: 3 }, failures: [] });
});
