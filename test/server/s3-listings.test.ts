import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { S3BlobStore } from "../../server/blobs/s3.js";
import { listen } from "../support/listen.js";
import { listOf } from "./blob-contract.js";

/** An empty bucket that answers each listing with `bodyOf` its root element. */
async function openBucket(bodyOf: (root: string) => string): Promise<S3BlobStore> {
  const env = { ACCESS_KEY_ID: "id", SECRET_ACCESS_KEY: "key", REGION: "us-east-1", EC2_METADATA_DISABLED: "true" };
  vi.stubEnv("AWS_PROFILE", undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(`AWS_${name}`, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const server = createServer(({ url = "" }, reply) =>
    reply.end(bodyOf(/[?&]uploads/.test(url) ? "ListMultipartUploadsResult" : "ListBucketResult")),
  );
  const endpoint = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => void server.close());
  const store = await S3BlobStore.open({ url: "s3://bucket", endpoint, probes: false });
  onTestFinished(() => store.close());
  return store;
}

test("a listing needs no field but its root element", async () => {
  const store = await openBucket((root) => `<?xml version="1.0"?>\n<${root}/>`);
  expect(await listOf(store)).toEqual([]);
  expect(await store.removeAbandoned(new Date())).toBe(0);
});

test("other XML is no listing, though it has a listing's field", async () => {
  await expect(openBucket(() => "<Status><Name>gateway</Name></Status>")).rejects.toMatchObject({
    code: "DATA_UNUSABLE",
    message: expect.stringContaining("does not answer as S3 does"),
  });
});
