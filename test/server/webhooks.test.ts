import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { WebhookDispatcher } from "../../server/webhooks/dispatcher.js";
import { post } from "../../server/webhooks/post.js";
import { dueDeliveries } from "../../server/webhooks/queue.js";
import { newSecret, signedHeaders } from "../../server/webhooks/signature.js";
import { temporaryFolder } from "../support/bundles.js";
import { codeUnder } from "../support/docs.js";
import { readPackument, startTestServer, type TestServer } from "../support/server.js";
import { isSigned } from "../support/webhook-receiver.js";
import { SILENT } from "./downloads-contract.js";
import { eventually, openWebhooks, receiver, testWebhooks } from "./webhooks-contract.js";

const ADMIN = "-/rookery/v1/admin";

testWebhooks(() => ({ data: temporaryFolder() }));

async function call({ url, token }: TestServer, line: string, body?: unknown) {
  const [method = "", path] = line.split(" ");
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(`${url}/${path}`, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

async function addHook(server: TestServer, hook: object) {
  return JSON.parse((await call(server, `POST ${ADMIN}/webhooks`, hook)).text) as { id: string; secret: string };
}

test("the signature is that of Standard Webhooks' own example", () => {
  const [secret, id] = ["whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"];
  expect(signedHeaders(secret, id, '{"test": 2432232314}', 1614265330_000)).toEqual({
    "webhook-id": id,
    "webhook-timestamp": "1614265330",
    "webhook-signature": "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=",
  });
});

test("a server sends its events signed and in order, past a name and a receiver that hang", async () => {
  const server = await startTestServer();
  const hanging = await receiver(() => undefined);
  const { url, accepted } = await receiver(({ event }) => (event.data.name === "slow" ? undefined : 204));
  await addHook(server, { url: hanging.url });
  const { secret } = await addHook(server, { url });
  await server.publish({ name: "slow", version: "1.0.0" });
  for (const version of ["1.0.0", "2.0.0"]) await server.publish({ name: "a", version });
  await call(server, "PUT -/package/a/dist-tags/next", "1.0.0");
  await call(server, "PUT a", { name: "a", versions: { "1.0.0": { deprecated: "Älter" } } });
  const { _rev } = (await readPackument(server.url, "a")) as { _rev?: string };
  await call(server, `DELETE a/-/a-2.0.0.tgz/-rev/${_rev}`);

  await eventually(() => expect(accepted().at(-1)?.event.type).toBe("unpublish"));
  expect([...new Map(accepted().map(({ id, event }) => [id, event])).values()]).toMatchObject([
    { type: "publish", data: { user: "admin", name: "a", version: "1.0.0", detail: { tags: ["latest"] } } },
    { type: "publish", data: { subject: "a@2.0.0" } },
    { type: "tag.set", data: { version: "1.0.0", detail: { tag: "next" } } },
    { type: "deprecate", data: { detail: { message: "Älter" } } },
    { type: "unpublish", data: { version: "2.0.0" } },
  ]);
  expect(accepted().every((arrival) => isSigned(arrival, secret))).toBe(true);
});

test("a redirect is a failure, and no secret shows in a list, a log or a metric", async () => {
  let log = "";
  const server = await startTestServer({ log: { write: (line) => void (log += line) }, logLevel: "debug" });
  const elsewhere = await receiver();
  const { url, arrivals } = await receiver((_, response) => (response.setHeader("location", elsewhere.url), 307));
  const secret = newSecret();
  const added = await addHook(server, { url: `${url.replace("//", "//me:pass%40word@")}/in?key=hush`, secret });
  await server.publish({ name: "a", version: "1.0.0" });
  const read = async (path: string) => (await call(server, `GET ${path}`)).text;
  await eventually(async () => expect(await read(`${ADMIN}/deliveries`)).toContain("HTTP 307, and redirects are not"));

  expect(arrivals[0]).toMatchObject({
    path: "/in?key=hush",
    headers: { authorization: `Basic ${btoa("me:pass@word")}` },
  });
  expect(isSigned(arrivals[0]!, secret)).toBe(true);
  expect(elsewhere.arrivals).toEqual([]);
  await eventually(async () => {
    const metrics = await read("-/metrics");
    expect(metrics).toContain(`rookery_webhook_backlog{webhook="${added.id}",state="waiting"} 1`);
    expect(metrics).toMatch(/^rookery_webhook_attempts_total\{.*"retried".*\} [1-9]/m);
  });
  const lists = await Promise.all(["webhooks", "deliveries", "audit"].map((list) => read(`${ADMIN}/${list}`)));
  expect(log).toContain("will be tried again");
  expect([JSON.stringify(added), log, ...lists].join()).not.toMatch(/hush|pass(%40|@)word|whsec_/);
});

test("a slip is refused with its cause, and is not repeated back", async () => {
  const server = await startTestServer();
  const { url } = await receiver();
  for (const [hook, cause] of [
    [{ url: "me:hush@host/in" }, "begins with https://"],
    [{ url, secret: "hush" }, "whsec_"],
    [{ url, secret: `whsec_${btoa("hush")}` }, "24 to 64"],
    [{ url, events: ["published"] }, "unpublish"],
    [{ url, names: ["a*"] }, "wildcard"],
    [{ url, name: "a" }, "name"],
  ] as const) {
    const { status, text } = await call(server, `POST ${ADMIN}/webhooks`, hook);
    expect([status, text.includes(cause), text.includes("hush")], text).toEqual([400, true, false]);
  }
  for (const line of ["DELETE %/webhooks/x", "PUT %/webhooks/x/pause", "POST %/deliveries/x/retry"]) {
    expect((await call(server, line.replace("%", ADMIN))).status).toBe(404);
  }
});

test("an attempt ends although the answer never does", async () => {
  const { database, webhooks, happen } = await openWebhooks({ data: temporaryFolder() });
  const { url } = await receiver(({ path }, response) => {
    const trickle = setInterval(() => (path === "/body" ? response.write("more") : response.writeProcessing()), 5);
    response.on("close", () => clearInterval(trickle));
  });
  const { id, secret = "" } = await webhooks.add("admin", { url });
  await happen("publish", "a@1");
  const [delivery] = await dueDeliveries(database, id, 1);
  const attempt = (path: string, timeoutMs?: number) =>
    post({ url: url + path, secret }, delivery!, new AbortController().signal, timeoutMs);
  expect(await attempt("/body")).toEqual({ isAccepted: true, outcome: "HTTP 200" });
  expect(await attempt("/headers", 50)).toEqual({ isAccepted: false, outcome: "no answer in 0.05 s" });
});

test("there is a timer only while there is a webhook", async () => {
  const { database, webhooks } = await openWebhooks({ data: temporaryFolder() });
  const dispatcher = new WebhookDispatcher(database, SILENT, () => undefined);
  onTestFinished(() => dispatcher.close());
  const isPolling = () => dispatcher.wake().then(() => dispatcher.isPolling);
  expect(await isPolling()).toBe(false);
  const { id } = await webhooks.add("admin", await receiver());
  expect(await isPolling()).toBe(true);
  await webhooks.remove("admin", id);
  expect(await isPolling()).toBe(false);
});

test("a process that learns of another's webhook sends to it", async () => {
  const place = { data: temporaryFolder() };
  const [sending, other] = [await openWebhooks(place, { sends: true }), await openWebhooks(place)];
  const { url, arrivals } = await receiver();
  await other.webhooks.remove("admin", (await other.webhooks.add("admin", { url })).id);
  await sending.changes.catchUp();
  await other.webhooks.add("admin", { url });
  await other.happen("publish", "a@1");
  await sending.changes.catchUp();
  await eventually(() => expect(arrivals).not.toEqual([]));
});

test("a standby that is only probed sends what a process that is gone has acknowledged", async () => {
  const standby = await startTestServer();
  const gone = await openWebhooks({ data: standby.data });
  const { url, arrivals } = await receiver();
  await gone.webhooks.add("admin", { url });
  await gone.happen("publish", "a@1");
  await eventually(async () => {
    await (await fetch(`${standby.url}/-/ready`)).text();
    expect(arrivals).not.toEqual([]);
  });
});

test("the manual's receiver takes a signed message, and no changed or old one", async () => {
  const secret = newSecret();
  const [code = ""] = codeUnder("docs/webhooks.md", "A receiver");
  const env = { WEBHOOK_SECRET: secret, PORT: "0" };
  const child = spawn(process.execPath, ["--input-type=module", "--eval", code], { env });
  onTestFinished(() => void child.kill());
  const url = String((await once(child.stdout, "data"))[0]).trim();
  const signed = JSON.stringify({ type: "publish", data: { subject: "ä@1.0.0" } });
  const statusOf = async (body: string, time?: number) =>
    (await fetch(url, { method: "POST", body, headers: signedHeaders(secret, "msg_1", signed, time) })).status;
  expect([await statusOf(signed), await statusOf(`${signed} `), await statusOf(signed, 0)]).toEqual([204, 401, 401]);
});
