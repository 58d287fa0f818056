import { existsSync, renameSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { DiskBlobStore } from "../../server/blobs/disk.js";
import { parseS3Location } from "../../server/blobs/s3-client.js";
import { Spool } from "../../server/blobs/spool.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { testBlobContract } from "./blob-contract.js";

describe("on disk", () => {
  testBlobContract(async () => {
    const root = join(temporaryFolder(), "blobs");
    const store = await DiskBlobStore.open(root);
    return {
      store,
      plant: async (name) => writeFiles(root, { [name]: "foreign" }),
      abandonUpload: async () => onTestFinished((await store.stage([Buffer.from("half")])).release),
      takeDown() {
        renameSync(root, `${root}-unmounted`);
        return () => renameSync(`${root}-unmounted`, root);
      },
    };
  });
});

test.runIf(existsSync("/dev/full"))("a full disk is an outage, told once the content has been read", async () => {
  const content = ["a", "b", "c"].map((text) => Buffer.from(text)).values();
  await expect(Spool.fill(() => open("/dev/full", "r+"), content)).rejects.toMatchObject({
    code: "SERVER_UNAVAILABLE",
    message: "The server has no room left for tarballs",
    cause: { code: "ENOSPC" },
  });
  expect(content.next().done).toBe(true);
});

test.each([
  ["s3://bucket", ""],
  ["s3://bucket/", ""],
  ["S3://bucket/a/b/", "a/b/"],
  ["s3://bucket//a//b", "a/b/"],
  ["s3://bucket/my blobs/100%?#", "my blobs/100%?#/"],
])("%s has the prefix %j", (url, prefix) => {
  expect(parseS3Location(url)).toEqual({ bucket: "bucket", prefix });
});

test.each(["s3://", "s3:///prefix", "s3://host:9000/bucket", "s3://bucket/../a", "s3://key:hush/hush@bucket"])(
  "%s is no place in S3",
  (url) => {
    const failure = { code: "INVALID_CONFIGURATION", message: expect.not.stringContaining("hush") };
    expect(() => parseS3Location(url)).toThrow(expect.objectContaining(failure));
  },
);
