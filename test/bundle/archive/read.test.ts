import { createHash, randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readArchive } from "../../../bundle/archive/read.js";
import { DEFAULT_LIMITS, type Limits } from "../../../bundle/limits.js";
import { bundleTarball, type Entry, integrityOf, streamOf, tarOf } from "../../support/bundles.js";

const MiB = 1024 * 1024;
const json = { name: "acme.lint", version: "1.2.0" };
const manifest: Entry = { path: "package/package.json", content: json };
const longName = `${"ü".repeat(90)}/${"n".repeat(180)}.js`;

const read = (bytes: Uint8Array, limits: Partial<Limits> = {}) =>
  readArchive(streamOf(bytes), { origin: "a.tgz", limits: { ...DEFAULT_LIMITS, ...limits } });
const tarball = (...entries: Entry[]) => gzipSync(tarOf(entries));
const refusal = (words: string, code = "INVALID_BUNDLE") => ({ code, message: expect.stringContaining(words) });

test.each([1, 511, 65_536])("describes a tarball that arrives in chunks of %i bytes", async (chunkBytes) => {
  const bytes = bundleTarball({ ...json, bin: "./cli.js" }, { "cli.js": "run()", "README.md": "# Lint", README: "" });
  const summary = await readArchive(streamOf(bytes, chunkBytes), { origin: "a.tgz" });
  expect(summary).toMatchObject({
    manifest: json,
    integrity: integrityOf(bytes),
    shasum: createHash("sha1").update(bytes).digest("hex"),
    packedBytes: bytes.length,
    unpackedBytes: 66,
    readme: "# Lint",
    files: [
      { path: "README", size: 0, executable: false },
      { path: "README.md", size: 6, executable: false },
      { path: "cli.js", size: 5, executable: true },
      { path: "package.json", size: 55, executable: false },
    ],
  });
});

describe("tarballs from other tools", () => {
  test.each<[string, Entry[], string[]]>([
    ["another top folder", [{ ...manifest, path: "lint-1.2/package.json" }, { path: "lint-1.2/a.js" }], ["a.js"]],
    [
      "a dot as top folder",
      [
        { path: "./", type: "Directory" },
        { ...manifest, path: "./package.json" },
      ],
      [],
    ],
    ["folder entries", [{ path: "package/lib/", type: "Directory" }, { path: "package/old/" }, manifest], []],
    ["files beside the top folder", [{ path: "._package", content: "x" }, manifest], []],
    ["redundant separators", [manifest, { path: "package//./lib/a.js" }], ["lib/a.js"]],
    ["backslashes", [manifest, { path: "package\\lib\\a.js" }], ["lib/a.js"]],
    ["a pax long name", [manifest, { path: `package/${longName}` }], [longName]],
    [
      "a GNU long name",
      [
        manifest,
        { path: "././@LongLink", type: "NextFileHasLongPath", content: `package/${longName}\0` },
        { path: "x" },
      ],
      [longName],
    ],
    [
      "git's global header",
      [{ path: "pax_global_header", type: "GlobalExtendedHeader", content: "15 comment=abc\n" }, manifest],
      [],
    ],
    [
      "links and devices",
      [
        manifest,
        { path: "package/soft", type: "SymbolicLink", linkpath: "../../outside" },
        { path: "package/hard", type: "Link", linkpath: "package/package.json" },
        { path: "package/pipe", type: "FIFO" },
      ],
      [],
    ],
  ])("%s", async (_, entries, others) => {
    const { files } = await read(tarball(...entries));
    expect(files.map(({ path }) => path)).toEqual(["package.json", ...others].sort());
  });

  test("the last of repeated entries wins", async () => {
    const later = { ...manifest, content: { ...json, version: "2.0.0" } };
    const summary = await read(
      tarball(manifest, { path: "package/a", content: "first" }, later, { path: "package/a" }),
    );
    expect(summary.manifest.version).toBe("2.0.0");
    expect(summary.files).toMatchObject([{ path: "a", size: 0 }, { path: "package.json" }]);
  });

  test("of a mode, only whether it executes is kept", async () => {
    const modes = [0, 0o666, 0o4711, 0o010].map((mode, index) => ({ path: `package/${index}`, mode }));
    const { files } = await read(tarball(manifest, ...modes));
    expect(files.map(({ executable }) => executable)).toEqual([false, false, true, true, false]);
  });

  test.each([
    ["no compression", tarOf([manifest])],
    ["no end marker", gzipSync(tarOf([manifest]).subarray(0, -1024))],
    ["padding after the gzip stream", Buffer.concat([tarball(manifest), Buffer.alloc(MiB)])],
    ["a file that compresses a thousandfold", bundleTarball(json, { zeros: Buffer.alloc(16 * MiB) })],
  ])("%s", async (_, bytes) => {
    expect(await read(bytes)).toMatchObject({ integrity: integrityOf(bytes), packedBytes: bytes.length });
  });
});

describe("refuses", () => {
  test.each([
    "package/../x",
    "package/a/../../x",
    "../x",
    "/etc/x",
    "package\\..\\x",
    "\\\\host\\x",
    "C:/x",
    "package/c:x",
  ])("the path %s", async (path) => {
    await expect(read(tarball(manifest, { path }))).rejects.toMatchObject(refusal("would leave its folder"));
  });

  const whole = tarOf([manifest, { path: "package/a.js", content: randomBytes(2000) }]);
  const flipped = (bytes: Buffer, at: number) => bytes.map((byte, index) => (index === at ? ~byte : byte));

  test.each([
    ["an empty file", Buffer.alloc(0), "a.tgz is not a tarball"],
    ["a web page", Buffer.from("<html>".repeat(200)), "a.tgz is not a tarball"],
    ["no manifest", tarball({ path: "package/lib/package.json", content: json }), "has no package.json"],
    ["a cut-off gzip stream", gzipSync(whole).subarray(0, -4), "is cut off"],
    ["a wrong gzip checksum", flipped(gzipSync(whole), gzipSync(whole).length - 6), "is damaged"],
    ["a tar cut in a file", gzipSync(whole.subarray(0, 2000)), 'is cut off in "package/a.js"'],
    ["a tar cut in a header", gzipSync(whole.subarray(0, 1100)), "is cut off in a header"],
    ["a plain tar cut between entries", whole.subarray(0, 1024), "is cut off"],
    ["a damaged header", gzipSync(flipped(whole, 1030)), "has a bad header at byte 1024"],
    ["a name too long to unpack", tarball(manifest, { path: `package/${"n".repeat(256)}` }), "no file system"],
    [
      "a file that is also a folder",
      tarball(manifest, { path: "package/a/b" }, { path: "package/a.js" }, { path: "package/a" }),
      '"a" both as a file and as a folder',
    ],
  ])("%s", async (_, bytes, words) => {
    await expect(read(bytes)).rejects.toMatchObject(refusal(words));
  });

  test("a manifest with a syntax error, by its place", async () => {
    await expect(read(tarball({ ...manifest, content: '{\n  "name" 1}' }))).rejects.toMatchObject(
      refusal("a.tgz/package.json:2:10", "INVALID_MANIFEST"),
    );
  });
});

describe("limits", () => {
  const bytes = bundleTarball(json, { a: "12", b: "34" });

  test.each([
    ["packedBytes", bytes.length, "INVALID_BUNDLE"],
    ["unpackedBytes", 42, "INVALID_BUNDLE"],
    ["files", 3, "INVALID_BUNDLE"],
    ["manifestBytes", 38, "INVALID_MANIFEST"],
  ])("%s admits its value and no more", async (limit, value, code) => {
    await expect(read(bytes, { [limit]: value })).resolves.toBeDefined();
    await expect(read(bytes, { [limit]: value - 1 })).rejects.toMatchObject(refusal(`(the limit ${limit})`, code));
  });

  test("an endless bomb is refused on its header, and its source is closed", async () => {
    const source = Readable.from(
      (function* () {
        yield gzipSync(tarOf([{ path: "package/bomb", size: 4096 * MiB }]));
        for (const zeros = gzipSync(Buffer.alloc(MiB)); ;) yield zeros;
      })(),
    );
    await expect(readArchive(source, { origin: "a.tgz" })).rejects.toMatchObject(refusal("unpackedBytes"));
    await expect.poll(() => source.destroyed).toBe(true);
  });

  test("a bomb cannot hide behind the end marker", async () => {
    const padded = gzipSync(Buffer.concat([tarOf([manifest]), Buffer.alloc(4 * MiB)]));
    await expect(read(padded, { unpackedBytes: MiB })).rejects.toMatchObject(refusal("unpackedBytes"));
  });
});

test("a failure of the source is not blamed on the bundle", async () => {
  const outage = new Error("connection lost");
  async function* failing() {
    yield tarball(manifest).subarray(0, 30);
    throw outage;
  }
  await expect(readArchive(failing(), { origin: "a.tgz" })).rejects.toBe(outage);
});
