import { createServer, type Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { HttpClient } from "../../http/client.js";
import { download } from "../../http/download.js";
import { readOk } from "../../http/status.js";
import { workspaceWith } from "../repository/project/support.js";
import { listen } from "../support/listen.js";

const TIMEOUT_MS = 300;
const okWith = (header: string) => `HTTP/1.1 200 OK\r\n${header}\r\n\r\n`;
const RATE = /it sent [\d.]+ bytes a second for [\d.]+ s/;

function drip(to: { write(text: string): unknown; once(event: "close", act: () => void): unknown }, drop: string) {
  const timer = setInterval(() => to.write(drop), 20);
  to.once("close", () => clearInterval(timer));
}

describe.for([true, false])("a client with isLongLived: %s", (isLongLived) => {
  /** A server that answers with `start`, and then sends `drop` again and again. */
  async function setUp(start: string, drop: string) {
    const answer = (socket: Socket) => (socket.write(start), drip(socket, drop));
    const server = createServer((socket) => socket.on("error", () => undefined).once("data", () => answer(socket)));
    const url = new URL(`http://127.0.0.1:${await listen(server)}/a`);
    const onSlow = vi.fn();
    const http = new HttpClient({ isLongLived, retries: 0, timeoutMs: TIMEOUT_MS, network: { onSlow } });
    onTestFinished(() => http.close().then(() => void server.close()));
    const tarball = () => download((read) => http.request({ url }, read));
    return { url, onSlow, tarball, document: () => http.request({ url }, readOk) };
  }

  test("gives up a tarball or a document that trickles, however well it began", async () => {
    const { url, onSlow, tarball, document } = await setUp(okWith("content-length: 900000") + "a".repeat(300_000), "a");
    for (const reading of [() => tarball().then(buffer), document]) {
      await expect(reading()).rejects.toThrow(new RegExp(`${url.href} failed: ${RATE.source}`));
    }
    expect(onSlow).toHaveBeenCalledWith(url.origin, expect.stringContaining(`${url.href} is slow`));
  });

  test.for([
    ["a header", "HTTP/1.1 200 OK\r\nlong: ", "a"],
    ["interim replies", "", "HTTP/1.1 102 Processing\r\n\r\n"],
    ["the framing of a chunk", `${okWith("transfer-encoding: chunked")}1;`, "a"],
  ] as const)("gives up on %s without end", async ([, start, drop]) => {
    await expect((await setUp(start, drop)).document()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test("finishes on a slow line, long after the timeout", async () => {
    const { document } = await setUp(okWith("content-length: 2400"), "a".repeat(60));
    expect(await document()).toHaveLength(2400);
  });

  test("does not blame the server for a slow reader", async () => {
    const { tarball, onSlow } = await setUp(okWith("content-length: 900000") + "a".repeat(900_000), "");
    const body = await tarball();
    await sleep(3 * TIMEOUT_MS);
    expect([(await buffer(body)).length, onSlow.mock.calls]).toEqual([900_000, []]);
  });
});

test("an install warns once of a tarball that trickles, and then fails", async () => {
  const files = { "package.json": { dependencies: { a: "1" } }, ".npmrc": "fetch-timeout=1000\nfetch-retries=0" };
  const { registry, command } = await workspaceWith({ "a@1.0.0": {} }, files);
  registry.routes["/a/-/a-1.0.0.tgz"] = (response) => drip(response, "a");
  const { status, stderr } = await command(["install"]);
  expect([status, stderr.match(/warning: \S+a-1.0.0.tgz is slow/g)?.length]).toEqual([1, 1]);
  expect(stderr).toMatch(new RegExp(`a-1.0.0.tgz failed: ${RATE.source}`));
});
