// What every blob store must do.
import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import type { BlobStore, ListedBlob } from "../../server/blobs/blob-store.js";
import { integrityOf, streamOf } from "../support/bundles.js";

export interface StoreUnderTest {
  /** Empty, and closed when the test ends. */
  readonly store: BlobStore;
  /** Puts something in the store's place behind its back. */
  readonly plant: (name: string) => Promise<void>;
  /** Leaves what a crash in mid-upload leaves. */
  readonly abandonUpload: () => Promise<void>;
  /** Takes the store away, until the result is called. */
  readonly takeDown: () => () => void;
}

const MINUTE_MS = 60_000;
const UNAVAILABLE = { code: "SERVER_UNAVAILABLE", message: "The server's blob store is unavailable" };

export async function keep(store: BlobStore, content: Buffer, integrity = integrityOf(content)): Promise<string> {
  const staged = await store.stage(streamOf(content));
  try {
    await staged.commit(integrity);
    return integrity;
  } finally {
    await staged.release();
  }
}

export async function listOf(store: BlobStore): Promise<ListedBlob[]> {
  const blobs: ListedBlob[] = [];
  for await (const blob of store.list()) blobs.push(blob);
  return blobs;
}

export async function hashOfStored(store: BlobStore, integrity: string): Promise<string> {
  return integrityOf(await buffer(await store.read(integrity)));
}

export function testBlobContract(setUp: () => Promise<StoreUnderTest>): void {
  test.each([0, 1, 200_000])("a blob of %i bytes is unseen until it is committed, and then whole", async (size) => {
    const { store } = await setUp();
    const content = randomBytes(size);
    const integrity = integrityOf(content);
    const staged = await store.stage(streamOf(content, 50_001));
    for (let pass = 0; pass < 2; pass++) expect(integrityOf(await buffer(staged.read()))).toBe(integrity);
    await expect(store.read(integrity)).rejects.toMatchObject({ code: "BLOB_MISSING" });
    expect(await listOf(store)).toEqual([]);
    await staged.commit(integrity);
    await staged.release();
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });

  test("content that is released, or that fails, leaves nothing, and its failure is its own", async () => {
    const { store } = await setUp();
    await (await store.stage([Buffer.from("refused")])).release();
    const failure = Object.assign(new Error("the source's disk is full"), { code: "ENOSPC", syscall: "write" });
    function* failing(): Generator<Buffer> {
      yield Buffer.from("half");
      throw failure;
    }
    await expect(store.stage(failing())).rejects.toBe(failure);
    expect(await listOf(store)).toEqual([]);
    expect(await store.removeAbandoned(new Date(Date.now() + MINUTE_MS))).toBe(0);
  });

  test("a commit mends a damaged blob, and commits that race all succeed", async () => {
    const { store } = await setUp();
    const content = randomBytes(1000);
    const integrity = await keep(store, Buffer.from("damaged"), integrityOf(content));
    await Promise.all([1, 2, 3].map(() => keep(store, content)));
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });

  test("what is staged can be committed again after its blob was removed", async () => {
    const { store } = await setUp();
    const content = randomBytes(1000);
    const integrity = integrityOf(content);
    const staged = await store.stage([content]);
    await staged.commit(integrity);
    await store.remove(integrity);
    await staged.commit(integrity);
    await staged.release();
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });

  test("a listing has each blob with its size and time, and nothing else", async () => {
    const { store, plant } = await setUp();
    const sizes = [1, 2, 3, 4, 5];
    const hashes = await Promise.all(sizes.map((size) => keep(store, Buffer.alloc(size))));
    const blobLike = `ab/${"c".repeat(126)}.tgz`;
    for (const name of ["README", "ee", "ab/short.tgz", `${blobLike}.old`, `other/${blobLike}`]) await plant(name);
    const listed = (await listOf(store)).sort((a, b) => a.bytes - b.bytes);
    expect(listed).toMatchObject(sizes.map((bytes, index) => ({ bytes, integrity: hashes[index] })));
    for (const { modifiedAt } of listed) expect(modifiedAt.getTime()).toBeGreaterThan(Date.now() - 10 * MINUTE_MS);
  });

  test("a removed blob is missing, may be removed again, and takes no other with it", async () => {
    const { store } = await setUp();
    const [gone, kept] = [await keep(store, Buffer.from("gone")), await keep(store, Buffer.from("kept"))];
    await store.remove(gone);
    await store.remove(gone);
    await expect(store.read(gone)).rejects.toMatchObject({ code: "BLOB_MISSING" });
    expect(await listOf(store)).toMatchObject([{ integrity: kept }]);
  });

  test("abandoned uploads are removed once they are old enough, and blobs never", async () => {
    const { store, abandonUpload } = await setUp();
    const integrity = await keep(store, Buffer.from("kept"));
    for (let count = 0; count < 3; count++) await abandonUpload();
    const later = new Date(Date.now() + MINUTE_MS);
    expect(await store.removeAbandoned(new Date(Date.now() - 10 * MINUTE_MS))).toBe(0);
    expect(await store.removeAbandoned(later)).toBe(3);
    expect(await store.removeAbandoned(later)).toBe(0);
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });

  test("a name that is no hash is refused", async () => {
    const { store } = await setUp();
    await expect(store.read("../catalog.db")).rejects.toMatchObject({ code: "INTEGRITY" });
    await expect(store.remove("../catalog.db")).rejects.toMatchObject({ code: "INTEGRITY" });
  });

  test("an outage is never absence, and ends by itself", async () => {
    const { store, takeDown } = await setUp();
    const integrity = await keep(store, Buffer.from("kept"));
    const bringBack = takeDown();
    const outcomes = await Promise.allSettled([
      store.check(),
      store.read(integrity),
      store.remove(integrity),
      store.removeAbandoned(new Date()),
      listOf(store),
      keep(store, Buffer.from("new")),
    ]);
    expect(outcomes).toMatchObject(outcomes.map(() => ({ reason: UNAVAILABLE })));
    bringBack();
    await store.check();
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });
}
