import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gzippedReply, plainReply } from "../../server/resolving/reply.js";

const documentOf = (text: string) => ({ etag: `"${text.length}"`, body: Buffer.from(JSON.stringify({ text })) });

test("replies that share compressed documents each unpack to their own content", async () => {
  const [short, long] = [documentOf("grüß"), documentOf("long ".repeat(50_000))];
  for (const held of [{}, { a: short, b: long, c: undefined }, { b: long, a: short }, { a: long, b: long }]) {
    const documents = new Map<string, typeof short | undefined>(Object.entries(held));
    const unpacked = gunzipSync(await gzippedReply('{"root":"a"}', documents));
    expect(unpacked.equals(plainReply('{"root":"a"}', documents))).toBe(true);
    expect(Object.keys((JSON.parse(unpacked.toString()) as { metadata: object }).metadata)).toEqual(Object.keys(held));
  }
});
