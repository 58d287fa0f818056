import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { PublishBody } from "../../server/publish/body.js";
import { streamOf } from "../support/bundles.js";

async function split(text: string, chunkBytes: number, limits = DEFAULT_LIMITS) {
  const body = new PublishBody(Readable.from(streamOf(Buffer.from(text), chunkBytes)), limits);
  return { tarball: await buffer(body.tarball()), envelope: body.envelope() };
}

const attaching = (data: string) => `{"_attachments":{"a.tgz":{"data":"${data}"}}}`;

/** The ways in which writers of JSON and base64 spell the same bytes. */
const spellings = fc.constantFrom<(base64: string) => string>(
  (base64) => base64,
  (base64) => base64.replaceAll("=", ""),
  (base64) => base64.replaceAll("/", "\\/"),
  (base64) => base64.replaceAll("+", "\\u002B").replaceAll("=", "\\u003d"),
  (base64) => base64.replace(/.{1,7}/g, "$&\\r\\n"),
);

test("parts the tarball from any JSON around it, wherever the chunks end", async () => {
  const around = fc.jsonValue({ stringUnit: "binary", maxDepth: 3 });
  const chunkSizes = fc.integer({ min: 1, max: 40 });
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array({ maxLength: 200, size: "max" }),
      spellings,
      around,
      chunkSizes,
      async (bytes, spell, other, chunkBytes) => {
        const document = (data: string) => {
          const decoy = { _attachments: { "a.tgz": { data: '"}\\' } } };
          const _attachments = { "a.sigstore": { data: "{}" }, "@a/b.tgz": { other, data } };
          return JSON.stringify({ other, decoy, _attachments, after: [other, "data"] }, undefined, 1);
        };
        const tarball = Buffer.from(bytes);
        const text = document("THE TARBALL").replace("THE TARBALL", spell(tarball.toString("base64")));
        expect(await split(text, chunkBytes)).toEqual({ tarball, envelope: JSON.parse(document("")) });
      },
    ),
  );
});

test.each(["AA AA", "AAAAA", "AA==AAAA", "AAAA\\", "AAAA\\u00", "AAAA\\t", "ÄAAA"])(
  "refuses the data %s",
  async (data) => {
    for (const chunkBytes of [1, 100]) await expect(split(attaching(data), chunkBytes)).rejects.toThrow("not base64");
  },
);

test("takes a tarball of exactly the limit, and not a byte more", async () => {
  const limits = { ...DEFAULT_LIMITS, packedBytes: 10 };
  const ofLength = (bytes: number) => split(attaching(Buffer.alloc(bytes).toString("base64")), 7, limits);
  expect((await ofLength(10)).tarball).toHaveLength(10);
  await expect(ofLength(11)).rejects.toThrow("packedBytes");
});

test("bounds what it keeps in memory", async () => {
  const text = JSON.stringify({ readme: "x".repeat(9 << 20) });
  await expect(split(text, 65_536, { ...DEFAULT_LIMITS, manifestBytes: 1 })).rejects.toThrow("manifestBytes");
});
