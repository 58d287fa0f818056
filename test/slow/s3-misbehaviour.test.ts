// Swift, behind a gateway that answers some requests itself.
import { randomBytes, randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { blobName } from "../../server/blobs/blob-store.js";
import { backUpState, collectGarbage, restoreState, verifyState } from "../../server/index.js";
import { keep, listOf } from "../server/blob-contract.js";
import { openTestState } from "../server/operations/support.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startImpostor, WEB_PAGE } from "../support/impostor.js";
import { listen } from "../support/listen.js";
import { publishRequest, put, startTestServer } from "../support/server.js";
import { startSwift } from "../support/swift.js";

const UNAVAILABLE = { code: "SERVER_UNAVAILABLE" };
const IMPOSTORS = [
  { kind: "nothing", body: "" },
  { kind: "a web page", body: WEB_PAGE },
];

let swift: Awaited<ReturnType<typeof startSwift>>;
beforeAll(async () => {
  swift = await startSwift();
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(swift.env)) vi.stubEnv(name, value);
});
afterAll(() => swift.close());

/** Returns something if it has answered. */
type Interceptor = (sent: IncomingMessage, reply: ServerResponse) => unknown;

const refuse = (reply: ServerResponse, code: string) => reply.writeHead(403).end(`<Error><Code>${code}</Code></Error>`);

async function setUp() {
  const gateway = { port: swift.port as number, intercept: (() => undefined) as Interceptor, etag: "" };
  const server = createServer((sent, reply) => {
    if (gateway.intercept(sent, reply)) return;
    const { method, url: path, headers } = sent;
    const onward = request({ host: "127.0.0.1", port: gateway.port, method, path, headers, agent: false }, (answer) => {
      answer.pipe(
        reply.writeHead(answer.statusCode ?? 502, { ...answer.headers, ...(gateway.etag && { etag: gateway.etag }) }),
      );
    });
    sent.pipe(onward);
  });
  const s3Endpoint = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => void server.close());
  const Bucket = await swift.createBucket();
  const keys = async () => (await swift.client.listObjectsV2({ Bucket })).Contents?.map(({ Key }) => Key) ?? [];
  async function impersonate(body: string) {
    const impostor = await startImpostor(body);
    onTestFinished(impostor.close);
    gateway.port = impostor.port;
  }
  const place = { data: temporaryFolder(), blobs: `s3://${Bucket}/blobs`, s3Endpoint };
  return { gateway, Bucket, keys, impersonate, place };
}

const refusal = (reason: string) => ({ code: "DATA_UNUSABLE", message: expect.stringContaining(reason) });

test.each(IMPOSTORS)("an endpoint that answers 200 and $kind fails the start", async ({ body }) => {
  const { impersonate, place } = await setUp();
  await impersonate(body);
  await expect(startTestServer(place)).rejects.toMatchObject(refusal("does not answer as S3 does"));
  await expect(verifyState(place)).rejects.toMatchObject(refusal("does not answer as S3 does"));
});

test("an endpoint that loses or changes writes fails the start", async () => {
  const { gateway, place, keys } = await setUp();
  gateway.intercept = ({ method }, reply) => method === "PUT" && reply.end();
  await expect(startTestServer(place)).rejects.toMatchObject(refusal("is not there to read back"));
  gateway.intercept = ({ method, url }, reply) => method === "GET" && url?.includes("/probes/") && reply.end("other");
  await expect(startTestServer(place)).rejects.toMatchObject(refusal("came back with other content"));
  expect(await keys()).toEqual([]);
});

test("servers start together and leave no probe, and gc removes the old ones of a server that may not delete", async () => {
  const { gateway, place, keys, Bucket } = await setUp();
  const [{ blobs }] = await Promise.all([1, 2, 3].map(() => openTestState({ ...place, data: temporaryFolder() })));
  expect(await keys()).toEqual([]);

  gateway.intercept = ({ method }, reply) => method === "DELETE" && refuse(reply, "AccessDenied");
  await startTestServer(place);
  gateway.intercept = () => undefined;
  expect(await collectGarbage(place, { grace: "0" })).toMatchObject({
    abandonedUploads: 0,
    unreferenced: { count: 0 },
  });
  const foreign = `blobs/probes/${randomUUID()}.txt`;
  await swift.client.putObject({ Bucket, Key: foreign, Body: "foreign" });
  expect(await blobs.removeAbandoned(new Date(Date.now() + 60_000))).toBe(1);
  expect(await keys()).toEqual([foreign]);
});

test("verify and backup need only the right to read, and a server says that it needs more", async () => {
  const { gateway, place } = await setUp();
  await (await startTestServer(place)).publish({ name: "a", version: "1.0.0" });
  gateway.intercept = ({ method }, reply) => method !== "GET" && refuse(reply, "AccessDenied");
  expect(await verifyState(place)).toMatchObject({ ok: true, intact: { count: 1 } });
  expect(await backUpState(place, temporaryFolder())).toMatchObject({ faults: [] });
  await expect(startTestServer(place)).rejects.toMatchObject(refusal("access is denied"));
});

test.each(IMPOSTORS)("an endpoint that turns to answering 200 and $kind is an outage", async ({ body }) => {
  const { impersonate, place } = await setUp();
  const server = await startTestServer({ ...place, onError: vi.fn() });
  const integrity = integrityOf(await server.publish({ name: "a", version: "1.0.0" }));
  const { blobs } = await openTestState(place);
  await impersonate(body);
  expect((await put(server.url, "a", publishRequest({ name: "a", version: "2.0.0" }))).status).toBe(503);
  const paths = ["/a/2.0.0", "/a/-/a-1.0.0.tgz", "/-/ready"];
  expect(await Promise.all(paths.map(async (path) => (await fetch(server.url + path)).status))).toEqual([
    404, 503, 503,
  ]);
  const large = keep(blobs, randomBytes(9 * 1024 * 1024));
  const outcomes = await Promise.allSettled([
    large,
    listOf(blobs),
    blobs.remove(integrity),
    blobs.removeAbandoned(new Date()),
  ]);
  expect(outcomes).toMatchObject(outcomes.map(() => ({ reason: UNAVAILABLE })));
});

test("an upload is looked at only if its ETag is not its MD5, and is refused if it was lost", async () => {
  const { gateway, place } = await setUp();
  const { blobs } = await openTestState(place);
  const methods: unknown[] = [];
  gateway.intercept = ({ method }) => void methods.push(method);
  await keep(blobs, Buffer.from("plain"));
  gateway.etag = '"encrypted"';
  await keep(blobs, Buffer.from("encrypted"));
  expect(methods).toEqual(["PUT", "PUT", "HEAD"]);
  gateway.intercept = ({ method }, reply) => method === "PUT" && reply.end();
  await expect(keep(blobs, Buffer.from("lost"))).rejects.toMatchObject(UNAVAILABLE);
});

test.each(["InvalidObjectState", "AccessDenied"])(
  "an object that gives %s is named, and the rest go on",
  async (code) => {
    const { gateway, place } = await setUp();
    const lines: string[] = [];
    const server = await startTestServer({ ...place, log: { write: (line) => lines.push(line) } });
    const integrity = integrityOf(await server.publish({ name: "cold", version: "1.0.0" }));
    await server.publish({ name: "warm", version: "1.0.0" });
    gateway.intercept = ({ url }, reply) => url?.includes(blobName(integrity)) && refuse(reply, code);

    const reason = expect.stringContaining(code);
    const faults = [{ id: "cold@1.0.0", source: "published", integrity, problem: "unreadable", reason }];
    expect(await verifyState(place)).toMatchObject({ ok: false, intact: { count: 1 }, faults });
    const [backup, data] = [temporaryFolder(), temporaryFolder()];
    const flags = ["--data", place.data, "--blobs", place.blobs, "--s3-endpoint", place.s3Endpoint];
    expect(await rookery(["admin", "backup", backup, ...flags], { env: swift.env })).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(`^unreadable: cold@1.0.0 .*${code}\nBacked up only in part`),
    });
    expect(await restoreState({ data }, backup)).toMatchObject({ blobs: { count: 1 }, faults });
    expect(await verifyState({ data })).toMatchObject({ faults: [{ id: "cold@1.0.0", problem: "missing" }] });

    const response = await fetch(`${server.url}/cold/-/cold-1.0.0.tgz`);
    expect([response.status, await response.json()]).toMatchObject([503, { error: reason }]);
    expect(lines.join("")).toMatch(new RegExp(`^(?=.*cold).*cannot read the tarball.*${code}`, "m"));
  },
);

test("credentials that are withdrawn halfway are one outage", async () => {
  const { gateway, place } = await setUp();
  await (await startTestServer(place)).publish({ name: "a", version: "1.0.0" });
  let isWithdrawn = false;
  gateway.intercept = ({ url = "" }, reply) => (isWithdrawn ||= url.includes(".tgz")) && refuse(reply, "AccessDenied");
  const backup = temporaryFolder();
  await expect(backUpState(place, backup)).rejects.toMatchObject(UNAVAILABLE);
  expect(readdirSync(backup)).toEqual([]);
});
