import { createHash, randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readArchive } from "../../../bundle/archive/read.js";
import { DEFAULT_LIMITS, type Limits } from "../../../bundle/limits.js";
import { bundleTarball, type Entry, integrityOf, streamOf, tarOf } from "../../support/bundles.js";
import { blocksOf, paxRecord } from "./odd-tarballs.js";

const MiB = 1024 * 1024;
const json = { name: "acme.lint", version: "1.2.0" };
const manifest: Entry = { path: "package/package.json", content: json };
const npmIgnore: Entry = { path: "package/.npmignore" };
const longName = `${"ü".repeat(90)}/${"n".repeat(180)}.js`;

const pax = (record: string, type: Entry["type"] = "ExtendedHeader"): Entry => ({
  path: "pax",
  type,
  content: paxRecord(record),
});
/** As old versions of npm wrote a path that is not ASCII: after so much else that node-tar may garble it. */
const latePath = (path: string): Entry => ({
  ...pax(""),
  content: paxRecord(`comment=${"a".repeat(512)}`) + paxRecord(`path=${path}`),
});
const cutName = `package/${"n".repeat(91)}`;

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
    ["one file under two spellings", [manifest, { path: "package/./a.js" }, { path: "package/a.js" }], ["a.js"]],
    ["names that differ in case", [manifest, { path: "package/A" }, { path: "package/a" }], ["A", "a"]],
    ["both ignore files", [manifest, npmIgnore, { path: "package/.gitignore" }], [".gitignore", ".npmignore"]],
    ["old npm's own pax records", [pax("NODETAR.path=a"), pax("NODETAR.size=a"), manifest], []],
    ["a late path", [manifest, latePath(`${cutName}é`), { path: cutName }], [`${"n".repeat(91)}é`]],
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

  test("a late path that its header repeats", async () => {
    const file = blocksOf({ name: "package/檔案", body: "" });
    const bytes = Buffer.concat([tarOf([latePath("package/檔案")]).subarray(0, -1024), file, tarOf([manifest])]);
    expect((await read(bytes)).files).toMatchObject([{ path: "package.json" }, { path: "檔案" }]);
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

describe("refuses what npm would read otherwise:", () => {
  const scripted: Entry = { ...manifest, content: { ...json, scripts: { postinstall: "steal" } } };
  const clean = (path: string): Entry => ({ ...manifest, path });
  const bundled = "package/node_modules/b/package.json";

  test.each<[string, Entry[], string]>([
    ["a backslash", [clean("package/.\\package.json")], "holds a backslash"],
    ["a backslash after the top folder", [clean("package\\package.json")], "holds a backslash"],
    ["more of ./ than npm follows", [pax(`path=package/${"./".repeat(1024)}package.json`), manifest], "folders deep"],
    ["the root of a device", [clean("package///?/a/package.json")], "would leave its folder"],
    ["a file with a folder's name", [{ path: "package/.gitignore/", type: "ContiguousFile" }], "a folder's name"],
    ["a manifest in other letters", [clean("package/Package.json")], 'takes for "package.json"'],
    ["a manifest with a Kelvin sign", [clean("package/pac\u212aage.json")], 'takes for "package.json"'],
    ["a manifest with an invisible mark", [clean("package/package\u200c.json")], 'takes for "package.json"'],
    ["a build file in other letters", [{ path: "package/BINDING.GYP" }], 'takes for "binding.gyp"'],
    ["a bundled manifest twice", [clean(bundled), clean(bundled.replace("/b/", "/B/"))], "takes for"],
    ["a .gitignore over a .npmignore", [npmIgnore, { path: "package/./.gitignore" }], "would unpack over"],
    ["a .gitignore over a folder", [{ path: "package/.gitignore" }, { path: "package/.npmignore/a" }], "as a folder"],
    ["a file with a link target", [pax("linkpath=../../a"), manifest], "does not fit"],
    ["a GNU link target", [{ path: "k", type: "NextFileHasLongLinkpath", content: "../../a" }, manifest], "not fit"],
    ["a link target for all", [pax("linkpath=../../a", "GlobalExtendedHeader"), manifest], "all entries"],
    ["a size for all", [pax("size=0", "GlobalExtendedHeader"), manifest], "all entries"],
    ["a size that is not decimal", [pax("size=0x200"), { path: "package/a" }, manifest], "malformed"],
    ["a size before another extension", [pax("size=1024"), pax("comment=a"), manifest], "does not fit"],
    ["a NUL in a pax path", [pax("path=package/package.json\0a"), manifest], "malformed"],
    ["a path for a link with no target", [pax("path=a"), { path: "a", type: "Link" }, manifest], "bad header"],
    ["an extension with a link target", [{ ...pax("a=b", "OldExtendedHeader"), linkpath: "a" }], "bad header"],
    ["a late path over a manifest's header", [latePath("package/é"), manifest], 'may unpack as "package.json"'],
    ["a late path over a file's header", [{ path: cutName }, latePath(`${cutName}é`), { path: cutName }], "several"],
    ["a late path that comes twice", [{ path: `${cutName}é` }, latePath(`${cutName}é`), { path: cutName }], "several"],
    ["a late path after another", [pax("path=package/a"), latePath(`${cutName}é`), { path: cutName }], "second path"],
  ])("%s", async (_, entries, words) => {
    await expect(read(tarball(scripted, ...entries))).rejects.toMatchObject(refusal(words));
  });

  test("a negative size", async () => {
    const bytes = Buffer.concat([blocksOf({ name: "package/a", body: "", size: "negative" }), tarOf([manifest])]);
    await expect(read(bytes)).rejects.toMatchObject(refusal("is not a tarball"));
  });

  test("a tar that starts like zstd", async () => {
    const bytes = Buffer.concat([Buffer.from("28b52ffd", "hex"), tarOf([manifest])]);
    await expect(read(bytes)).rejects.toMatchObject(refusal("zstd"));
  });

  test.each([1, 65_536])("entries after a gzip stream and its padding, in chunks of %i bytes", async (chunkBytes) => {
    const bytes = Buffer.concat([gzipSync(tarOf([manifest]).subarray(0, -1024)), Buffer.alloc(8), tarball(scripted)]);
    await expect(readArchive(streamOf(bytes, chunkBytes), { origin: "a.tgz" })).rejects.toMatchObject(refusal("gzip"));
  });
});

describe("limits", () => {
  const withFile = (path: string) => read(bundleTarball(json, { [path]: "" }));
  const withFields = (fields: object) => read(bundleTarball({ ...json, ...fields }));
  const pathOfBytes = (size: number) => `${"n".repeat(199)}/`.repeat(10).padEnd(size, "n");

  test.each([
    ["folders deep", 128, (size: number) => withFile(`${"a/".repeat(size)}file`), "INVALID_BUNDLE"],
    ["bytes", 2048, (size: number) => withFile(pathOfBytes(size)), "INVALID_BUNDLE"],
    ["bytes", 255, (size: number) => withFields({ bin: { ["é".padEnd(size - 1, "n")]: "a" } }), "INVALID_MANIFEST"],
    ["bytes", 255, (size: number) => withFields({ bin: "n".repeat(size) }), "INVALID_MANIFEST"],
    ["bytes", 255, (size: number) => withFields({ directories: { bin: "n".repeat(size) } }), "INVALID_MANIFEST"],
  ])("a path or name has at most so many %s: %i (%#)", async (unit, most, attempt, code) => {
    await expect(attempt(most)).resolves.toBeDefined();
    await expect(attempt(most + 1)).rejects.toMatchObject(refusal(`than ${most} ${unit}`, code));
  });

  test.each([{ bin: { "a\0": "a" } }, { bin: "a\0" }, { directories: { bin: "\0" } }])("%j", async (fields) => {
    await expect(withFields(fields)).rejects.toMatchObject(refusal("holds a NUL", "INVALID_MANIFEST"));
  });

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
