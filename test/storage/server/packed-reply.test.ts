import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { pack, unpack } from "../../../storage/server/packed-reply.js";
import { readPacked } from "../../../storage/server/packument.js";

const dist = { shasum: "0".repeat(40) };
const WHOLE = { "dist-tags": { latest: "2.0.0" }, versions: { "1.0.0": { dist }, "2.0.0": { dist } }, readme: "grüß" };
const PREVIEW = { versions: ["1.0.0", "2.0.0"], tags: { latest: "2.0.0" }, manifests: { "2.0.0": { dist } } };
const SOURCE = {
  packageName: "a",
  url: new URL("http://127.0.0.1/a"),
  limits: DEFAULT_LIMITS,
  signatures: undefined,
  download: () => Promise.reject(new Error("No tarball is read")),
};

async function replyWith(preview: unknown, gzipped = gzipSync(JSON.stringify(WHOLE))): Promise<Buffer> {
  const documents = new Map([
    ["gone", undefined],
    ["before", { etag: "no\nheader", gzipped: gzipSync("{}") }],
    ["a", { etag: '"1"', gzipped }],
  ]);
  return Buffer.concat(await pack(JSON.stringify({ previews: { a: preview } }), documents));
}

function read(reply: Buffer) {
  const document = unpack(reply).get("a");
  return document && readPacked(document, SOURCE);
}

describe("a packed reply", () => {
  it("holds each document, its ETag if a header can carry that, and each absence", async () => {
    expect(Object.fromEntries(unpack(await replyWith(PREVIEW)))).toStrictEqual({
      gone: undefined,
      before: { etag: undefined, gzipped: gzipSync("{}"), preview: undefined },
      a: { etag: '"1"', gzipped: gzipSync(JSON.stringify(WHOLE)), preview: PREVIEW },
    });
  });

  it.each([
    ["a preview", PREVIEW],
    ["none", undefined],
    ["one that lists no versions", { ...PREVIEW, versions: [] }],
    ["one that lists what is no version", { ...PREVIEW, versions: ["../x"] }],
  ])("reads as the whole document with %s", async (_, preview) => {
    const listed = read(await replyWith(preview));
    expect(listed).toMatchObject({ versions: ["1.0.0", "2.0.0"], tags: { latest: "2.0.0" }, readme: "grüß" });
    expect(listed?.versions.map((version) => listed.bundle(version).manifest.version)).toEqual(["1.0.0", "2.0.0"]);
  });

  it("unpacks a document only for what its preview lacks", async () => {
    const listed = read(await replyWith(PREVIEW, Buffer.from("this is not gzip")));
    expect(listed?.bundle("2.0.0").manifest.version).toBe("2.0.0");
    expect(() => listed?.bundle("1.0.0")).toThrow("The metadata of a@1.0.0 is not JSON");
  });

  it("is refused wherever it is cut off", async () => {
    const reply = await replyWith(PREVIEW);
    for (let length = 0; length < reply.length; length++) expect(() => unpack(reply.subarray(0, length))).toThrow();
  });
});
