import { createServer, request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import type { LoadOptions } from "../../../repository/index.js";
import { temporaryFolder } from "../../support/bundles.js";
import { listen } from "../../support/listen.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";

type Fault = number | "hangs" | "resets" | "no tarballs" | undefined;

/** A home that has loaded x 1.0.0, from a server that has had 1.1.0 since. */
async function setUp() {
  const server = await startTestServer();
  const front = { fault: undefined as Fault };
  const listener = createServer((incoming, outgoing) => {
    const { method, url = "", headers } = incoming;
    const fault =
      front.fault === "no tarballs" ? (url.includes("tarball") || url.endsWith(".tgz")) && 503 : front.fault;
    if (typeof fault === "number") outgoing.writeHead(fault).end();
    else if (fault === "resets") outgoing.destroy();
    else if (!fault) {
      const onward = request(server.url + url, { method, headers }, (reply) => {
        reply.pipe(outgoing.writeHead(reply.statusCode ?? 500, reply.headers));
      });
      incoming.pipe(onward);
    }
  });
  const url = `http://127.0.0.1:${await listen(listener)}`;
  onTestFinished(() => listener.close().closeAllConnections());
  const folder = temporaryFolder();
  const open = () => openIn(folder, [{ type: "server", url, retries: 0 }]);
  const publish = async (version: string): Promise<void> => {
    await server.publish({ name: "dep", version });
    await server.publish({ name: "x", version, dependencies: { dep: "^1" } }, { "index.js": `exports.v="${version}"` });
  };
  async function load(spec: string, offlineFallback: LoadOptions["offlineFallback"] = { afterMs: Infinity }) {
    const [warnings, causes]: [string[], string[]] = [[], []];
    const { v } = await (
      await open()
    ).import(spec, {
      offlineFallback,
      onWarning: (message) => warnings.push(message),
      onFallback: ({ code }) => causes.push(code),
    });
    return { v, warnings, causes };
  }
  await publish("1.0.0");
  expect(await load("x@latest")).toEqual({ v: "1.0.0", warnings: [], causes: [] });
  await publish("1.1.0");
  return { front, open, load };
}

const FELL_BACK = { v: "1.0.0", warnings: [expect.stringContaining("from the cache")], causes: ["SERVER_UNAVAILABLE"] };

test("in an outage a load takes the versions whose content is here, and says so", async () => {
  const { front, open, load } = await setUp();
  // The cache now knows of a version that the store lacks.
  await (await open()).resolve(["x@^1"]);
  for (front.fault of ["hangs", 429] as const) expect(await load("x@^1", { afterMs: 20 })).toEqual(FELL_BACK);
  for (front.fault of [503, "resets", "no tarballs"] as const) {
    expect(await load("x@^1", true)).toEqual(FELL_BACK);
    expect(await load("x@latest")).toEqual(FELL_BACK);
    await expect(load("x@^1", false)).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
    await expect(load("x@^1.1")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  }
  front.fault = undefined;
  expect(await load("x@^1")).toEqual({ v: "1.1.0", warnings: [], causes: [] });
});

test("a refusal, an absent bundle and a closed repository are no outage", async () => {
  const { front, open, load } = await setUp();
  const closed = await open();
  await closed.close();
  await expect(closed.load("x", { offlineFallback: true })).rejects.toThrow("closed");
  await expect(load("x", { afterMs: -1 })).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
  front.fault = 403;
  await expect(load("x@latest")).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  front.fault = 404;
  await expect(load("x@latest")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
});
