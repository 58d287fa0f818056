import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer, get, type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { blobName } from "../../server/blobs/blob-store.js";
import { S3BlobStore, type S3Options } from "../../server/blobs/s3.js";
import { hashOfStored, keep, listOf, testBlobContract } from "../server/blob-contract.js";
import { testBuildCache } from "../server/build-cache/contract.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { listen } from "../support/listen.js";
import { startProxy } from "../support/proxy.js";
import { startSeaweedFs } from "../support/seaweedfs.js";
import { download, publishRequest, put, startTestServer } from "../support/server.js";
import { startSwift } from "../support/swift.js";

const UNAVAILABLE = { code: "SERVER_UNAVAILABLE" };
const PATIENTLY = { timeout: 30_000 };
/** Three parts, and more than the sockets on the way can hold. */
const LARGE = randomBytes(20 * 1024 * 1024);

const SERVICES = { Swift: startSwift, SeaweedFS: startSeaweedFs };
/** s3-seaweedfs.test.ts runs this file again. */
const SERVICE = (process.env.TEST_S3 ?? "Swift") as keyof typeof SERVICES;

let s3: Awaited<ReturnType<typeof startSwift>>;
beforeAll(async () => void (s3 = await SERVICES[SERVICE]()));
afterAll(() => s3.close());

beforeEach(() => {
  vi.unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
});

const endpointAt = (port: number): string => `http://127.0.0.1:${port}`;

async function openStore(options: S3Options): Promise<S3BlobStore> {
  const store = await S3BlobStore.open({ endpoint: s3.endpoint, pageSize: 2, ...options });
  onTestFinished(() => store.close());
  return store;
}

async function bucketBehindProxy() {
  const [Bucket, proxy] = await Promise.all([s3.createBucket(), startProxy(s3.port)]);
  onTestFinished(proxy.close);
  return { Bucket, proxy, url: `s3://${Bucket}/blobs`, endpoint: endpointAt(proxy.port) };
}

/** A store whose requests reach the service with the body that `alter` returns. For undefined, the connection is cut. */
async function storeOnBadLine(alter: (sent: IncomingMessage, body: Buffer) => Buffer | undefined) {
  const line = createServer(async (sent, reply) => {
    const body = alter(sent, await buffer(sent));
    if (!body) return void reply.destroy();
    const { method, url: path, headers } = sent;
    const onward = request({ host: "127.0.0.1", port: s3.port, method, path, headers, agent: false }).end(body);
    const [answer] = (await once(onward, "response")) as [IncomingMessage];
    answer.pipe(reply.writeHead(answer.statusCode ?? 502, answer.headers));
  });
  const port = await listen(line);
  onTestFinished(() => void line.close());
  const Bucket = await s3.createBucket();
  const store = await openStore({ url: `s3://${Bucket}`, endpoint: endpointAt(port), probes: false });
  return { store, Bucket };
}

describe("the contract", () => {
  testBlobContract(async () => {
    const { Bucket, proxy, url, endpoint } = await bucketBehindProxy();
    async function begin(Key: string) {
      const { UploadId } = await s3.client.createMultipartUpload({ Bucket, Key });
      await s3.client.uploadPart({ Bucket, Key, UploadId, PartNumber: 1, Body: "part" });
    }
    await begin("blobs/somebody-else's");
    return {
      store: await openStore({ url, endpoint }),
      plant: async (name) => void (await s3.client.putObject({ Bucket, Key: `blobs/${name}`, Body: "foreign" })),
      abandonUpload: async () => void (await begin(`blobs/${blobName(integrityOf(randomBytes(8)))}`)),
      takeDown() {
        proxy.refuse();
        return proxy.resume;
      },
    };
  });
});

describe("opening", () => {
  const refusal = (reason: string) => ({ code: "DATA_UNUSABLE", message: expect.stringContaining(reason) });

  test("tells a missing bucket, an outage, a wrong region and a wrong secret apart", async () => {
    const { proxy, url, endpoint } = await bucketBehindProxy();
    await expect(openStore({ url: "s3://absent" })).rejects.toMatchObject(
      refusal(`s3://absent at ${s3.endpoint} for blobs: there is no such bucket`),
    );
    proxy.refuse();
    await expect(openStore({ url, endpoint })).rejects.toMatchObject(refusal("ECONNRESET"));
    // SeaweedFS takes any region.
    if (SERVICE === "Swift") {
      vi.stubEnv("AWS_REGION", "eu-north-1");
      await expect(openStore({ url })).rejects.toMatchObject(refusal("the region is wrong"));
      vi.stubEnv("AWS_REGION", s3.env.AWS_REGION);
    }
    vi.stubEnv("AWS_SECRET_ACCESS_KEY", "wrong");
    await expect(openStore({ url })).rejects.toMatchObject(refusal("the credentials are refused"));
  });

  test.each(["AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"])("takes the endpoint from %s", async (variable) => {
    vi.stubEnv(variable, s3.endpoint);
    const store = await openStore({ url: `s3://${await s3.createBucket()}`, endpoint: undefined });
    expect(await listOf(store)).toEqual([]);
  });

  test("keeps each prefix to itself, however odd", async () => {
    const Bucket = await s3.createBucket();
    for (const prefix of ["my blobs/é+100%&?/", "ab/", "a", ""]) {
      const store = await openStore({ url: `s3://${Bucket}/${prefix}` });
      const integrity = await keep(store, Buffer.from(`in ${prefix}`));
      expect(await listOf(store)).toMatchObject([{ integrity }]);
      expect(await hashOfStored(store, integrity)).toBe(integrity);
      const Key = prefix.replace(/(?<=[^/])$/, "/") + blobName(integrity);
      expect(await s3.client.headObject({ Bucket, Key })).toHaveProperty("ETag");
    }
  });
});

describe("an upload", () => {
  test("waits in a file that has no name", async () => {
    const store = await openStore({ url: `s3://${await s3.createBucket()}` });
    const folder = temporaryFolder();
    vi.stubEnv("TMPDIR", folder);
    onTestFinished((await store.stage([Buffer.from("waiting")])).release);
    expect(readdirSync(folder)).toEqual([]);
    vi.stubEnv("TMPDIR", `${folder}/absent`);
    await expect(store.stage([])).rejects.toMatchObject(UNAVAILABLE);
  });

  test("goes in parts when it is large, and each request is tried again", async () => {
    const seen = new Set<string>();
    const sizes: number[] = [];
    const { store } = await storeOnBadLine(({ method, url }, body) => {
      if (!seen.has(`${method} ${url}`)) return void seen.add(`${method} ${url}`);
      if (method === "PUT") sizes.push(body.length / 1024 / 1024);
      return body;
    });
    const integrity = await keep(store, LARGE);
    expect(sizes).toEqual([8, 8, 4]);
    expect(await listOf(store)).toMatchObject([{ integrity, bytes: LARGE.length }]);
    expect(await hashOfStored(store, integrity)).toBe(integrity);
  });

  test.each([
    { size: "small", content: Buffer.from("small") },
    { size: "large", content: LARGE },
  ])("that is $size and damaged on its way is refused, and leaves nothing", async ({ content }) => {
    const { store, Bucket } = await storeOnBadLine(({ method, url }, body) =>
      method === "PUT" && !url?.includes("partNumber=1") ? body.reverse() : body,
    );
    await expect(keep(store, content)).rejects.toMatchObject(UNAVAILABLE);
    expect(await listOf(store)).toEqual([]);
    expect((await s3.client.listMultipartUploads({ Bucket })).Uploads).toBeUndefined();
  });
});

describe("a download", () => {
  test("from a bucket that is gone is an outage", async () => {
    const Bucket = await s3.createBucket();
    const store = await openStore({ url: `s3://${Bucket}` });
    await s3.client.deleteBucket({ Bucket });
    await expect(store.read(integrityOf(LARGE))).rejects.toMatchObject(UNAVAILABLE);
  });

  test("waits for a slow reader, and fails if the server is cut off or silent", async () => {
    const silenceMs = 1000;
    const { proxy, url, endpoint } = await bucketBehindProxy();
    const integrity = await keep(await openStore({ url }), LARGE);
    const store = await openStore({ url, endpoint, silenceMs });

    const unhurried = await store.read(integrity);
    await sleep(2 * silenceMs);
    expect(integrityOf(await buffer(unhurried))).toBe(integrity);

    for (const fault of [proxy.cut, proxy.stall]) {
      const stream = await store.read(integrity);
      fault();
      await expect(buffer(stream)).rejects.toMatchObject(UNAVAILABLE);
    }
    const outcomes = await Promise.allSettled([store.check(), store.read(integrity), keep(store, Buffer.from("new"))]);
    expect(outcomes).toMatchObject(outcomes.map(() => ({ reason: UNAVAILABLE })));
  });
});

describe("a server", () => {
  const TARBALL = "/a/-/a-1.0.0.tgz";

  async function setUp(files = {}) {
    const { Bucket, proxy, url, endpoint } = await bucketBehindProxy();
    const server = await startTestServer({ blobs: url, s3Endpoint: endpoint, onError: vi.fn() });
    const tarball = await server.publish({ name: "a", version: "1.0.0" }, files);
    const status = async (path: string) => (await fetch(server.url + path)).status;
    return { Bucket, proxy, server, tarball, status };
  }

  test("answers 503 and is not ready while S3 is down, and then goes on", async () => {
    const { Bucket, proxy, server, tarball, status } = await setUp();
    const publish = () => put(server.url, "a", publishRequest({ name: "a", version: "2.0.0" }));
    proxy.refuse();
    const refused = await publish();
    expect([refused.status, await status(TARBALL), await status("/-/ready")]).toEqual([503, 503, 503]);
    expect(await refused.text()).not.toMatch(/127\.0\.0\.1|bucket-/);
    expect([await status("/a/1.0.0"), await status("/a/2.0.0"), await status("/-/health")]).toEqual([200, 404, 200]);

    proxy.resume();
    await expect.poll(() => status("/-/ready"), PATIENTLY).toBe(200);
    expect((await publish()).status).toBe(201);
    expect(await download(server.url + TARBALL)).toEqual(tarball);

    // One that has been downloaded would come from memory.
    const lost = await server.publish({ name: "a", version: "3.0.0" });
    await s3.client.deleteObject({ Bucket, Key: `blobs/${blobName(integrityOf(lost))}` });
    expect([await status("/a/-/a-3.0.0.tgz"), await status("/-/ready")]).toEqual([500, 200]);
  });

  test("breaks off a download that S3 breaks off, and hangs up on S3 when its client does", async () => {
    const { proxy, server } = await setUp({ noise: LARGE });
    const begin = async () => (await once(get(server.url + TARBALL), "response"))[0] as IncomingMessage;
    const cutOff = await begin();
    proxy.cut();
    await expect(buffer(cutOff)).rejects.toMatchObject({ code: "ECONNRESET" });

    const halfway = await begin();
    expect(proxy.connections()).toBe(1);
    halfway.destroy();
    await expect.poll(proxy.connections, PATIENTLY).toBe(0);

    proxy.stall();
    const early = get(server.url + TARBALL).on("error", () => undefined);
    await expect.poll(proxy.connections, PATIENTLY).toBe(1);
    early.destroy();
    await fetch(`${server.url}/-/ping`);
    proxy.resume();
    await expect.poll(proxy.connections, PATIENTLY).toBe(0);
  });
});

testBuildCache(async () => ({ blobs: `s3://${await s3.createBucket()}/blobs`, s3Endpoint: s3.endpoint }));
