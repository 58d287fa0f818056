import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { HttpClient } from "../../http/client.js";
import { readOk } from "../../http/status.js";
import { type Route, startRegistry } from "../support/registry.js";

describe.each([true, false])("a client with isLongLived: %s", (isLongLived) => {
  async function setUp(routes: Record<string, Route>) {
    const { url, requests } = await startRegistry(routes);
    const http = new HttpClient({ isLongLived, retries: 1 });
    onTestFinished(() => http.close());
    const registry = { url: new URL(`${url}/npm/`), authorization: "Bearer secret" };
    const get = async (path: string, maxBytes?: number) =>
      String(await http.request({ url: new URL(path, url), registry }, (reply) => readOk(reply, maxBytes)));
    return { url, get, requests };
  }

  test("uses undici only if that is set", async () => {
    const { get } = await setUp({ "/a": {} });
    let usedUndici = false;
    const note = () => (usedUndici = true);
    subscribe("undici:request:create", note);
    onTestFinished(() => void unsubscribe("undici:request:create", note));
    await get("/a");
    expect(usedUndici).toBe(isLongLived);
  });

  test("sends the token within its origin, but not once a redirect has left that", async () => {
    const to =
      (location: string): Route =>
      (response) =>
        response.writeHead(302, { location }).end();
    const other = await startRegistry();
    const { url, get, requests } = await setUp({ "/npm/a": to("/b"), "/b": to(`${other.url}/c`), "/d": {} });
    other.routes["/c"] = to(`${url}/d`);
    expect(await get("/npm/a")).toBe("{}");
    const sent = [...requests, ...other.requests].map(({ path, headers }) => [path, headers.authorization]);
    expect(Object.fromEntries(sent)).toStrictEqual({
      "/npm/a": "Bearer secret",
      "/b": "Bearer secret",
      "/c": undefined,
      "/d": undefined,
    });
  });

  test("decodes a reply, and limits its decoded size", async () => {
    const text = "a".repeat(100_000);
    const { get } = await setUp({
      "/a": (response) => response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(text)),
    });
    expect(await get("/a")).toBe(text);
    await expect(get("/a", 1000)).rejects.toThrow("larger than 1000 bytes");
  });

  test("retries a reply that is cut off, and then reports an outage", async () => {
    const { get, requests } = await setUp({
      "/a": (response) => response.writeHead(200, { "content-length": 9 }).write("a", () => response.destroy()),
    });
    await expect(get("/a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
    expect(requests).toHaveLength(2);
  });
});
