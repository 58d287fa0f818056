import { once } from "node:events";
import { readdirSync } from "node:fs";
import { type IncomingMessage, request as httpRequest } from "node:http";
import { gzipSync } from "node:zlib";
import express, { type RequestHandler, Router } from "express";
import { expect, test } from "vitest";
import { createHandler, type HandlerOptions } from "../../server/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { FormBrowser } from "../support/form-browser.js";
import { openTestHandler, serveApp } from "../support/mount.js";
import { ADMIN_TOKEN, download, publishRequest, put, readPackument } from "../support/server.js";

const AUTHORIZED = { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json" };

async function publish(url: string, name = "words", version = "1.0.0"): Promise<void> {
  expect((await put(url, name, publishRequest({ name, version }))).status).toBe(201);
}

async function tarballOf(url: string, headers = {}): Promise<string> {
  return (await (await fetch(`${url}/words/1.0.0`, { headers })).json()).dist.tarball;
}

/** A publish whose headers the server has, and whose body is still to be sent. */
async function beginPublish(url: string) {
  const request = httpRequest(`${url}/words`, { method: "PUT", headers: { ...AUTHORIZED, expect: "100-continue" } });
  let continues = 0;
  await once(
    request.on("continue", () => continues++),
    "continue",
  );
  return { request, continues: () => continues };
}

test("each mount of one handler has its own addresses, also from the cache", async () => {
  const handler = await openTestHandler();
  const nested = Router().use("/:team/npm", handler);
  const origin = await serveApp(express().use("/registry", handler).use("/teams", nested));
  const urls = [`${origin}/registry`, `${origin}/teams/red/npm`, `${origin}/teams/blue/npm`, await serveApp(handler)];
  await publish(`${origin}/registry`);

  for (const url of [...urls, ...urls]) {
    const tarball = await tarballOf(url);
    expect(tarball).toBe(`${url}/words/-/words-1.0.0.tgz`);
    expect((await download(tarball)).subarray(0, 2)).toEqual(Buffer.of(0x1f, 0x8b));
    const { loginUrl } = await (await fetch(`${url}/-/v1/login`, { method: "POST", body: "{}" })).json();
    expect(loginUrl).toContain(`${url}/-/web/login/cli/`);
  }
  expect((await fetch(`${origin}/teams/a;b/npm/words`)).status).toBe(400);
});

test("the pages link, redirect and set their cookie under the mount, behind a form parser too", async () => {
  const origin = await serveApp(
    express()
      .use(express.urlencoded())
      .use("/registry", await openTestHandler()),
  );
  const browser = new FormBrowser(`${origin}/registry`);
  const home = await (await fetch(`${origin}/registry`, { headers: { accept: "text/html" } })).text();
  const links = Array.from(home.matchAll(/(?:href|action)="(\/[^"]*)"/g), ([, link]) => link);
  expect(links).toContain("/registry/-/web/search");
  expect(links.filter((link) => !link?.startsWith("/registry/"))).toEqual([]);

  expect((await browser.get("/account")).location).toMatch(/^\/registry\/-\/web\/login\?next=%2Fregistry/);
  const fields = { username: "admin", password: ADMIN_TOKEN };
  expect((await browser.post("/login", fields, { origin: "http://elsewhere.test" })).status).toBe(403);
  expect((await browser.post("/login", fields, { origin })).headers.get("set-cookie")).toContain("Path=/registry;");
  expect(await browser.isLoggedIn()).toBe(true);
});

test("a public URL wins over the mount, and a bundle may have the name of its prefix", async () => {
  const handler = await openTestHandler({ publicUrl: "https://example.test/words" });
  const mounted = `${await serveApp(express().use("/words", handler))}/words`;
  await publish(mounted);
  for (const url of [mounted, `${await serveApp(handler)}/words`]) {
    expect(await tarballOf(url)).toBe("https://example.test/words/words/-/words-1.0.0.tgz");
  }
});

test("the app's proxies are trusted, unless the handler names its own", async () => {
  const headers = { "x-forwarded-host": "example.test", "x-forwarded-proto": "https" };
  const [plain, strict] = [await openTestHandler(), await openTestHandler({ trustProxy: [] })];
  const origin = await serveApp(express().set("trust proxy", 1).use("/plain", plain).use("/strict", strict));
  const wary = await serveApp(express().use("/plain", plain));
  await Promise.all([publish(`${origin}/plain`), publish(`${origin}/strict`)]);

  expect(await tarballOf(`${origin}/plain`, headers)).toContain("https://example.test/plain/");
  expect(await tarballOf(`${origin}/strict`, headers)).toContain(`${origin}/strict/`);
  expect(await tarballOf(`${wary}/plain`, headers)).toContain(`${wary}/plain/`);
});

test("the app keeps its routes, its Vary and its view of a request", async () => {
  const seen: unknown[] = [];
  const app = express();
  app.use((request, response, next) => {
    response.vary("Origin").on("finish", () => seen.push([request.app === app, request.baseUrl, request.url]));
    next();
  });
  app.use("/registry", await openTestHandler());
  app.use((_request, response) => void response.status(404).send("the app's own"));
  const origin = await serveApp(app);
  await publish(`${origin}/registry`);

  expect((await fetch(`${origin}/registry/words`)).headers.get("vary")).toBe("Origin, Accept, Accept-Encoding");
  expect(await (await fetch(`${origin}/registry/-/a/b/c`)).json()).toMatchObject({ code: "ROUTE_NOT_FOUND" });
  expect(await (await fetch(`${origin}/registry-2/words`)).text()).toBe("the app's own");
  expect(seen.slice(0, 3)).toEqual(["/words", "/words", "/-/a/b/c"].map((url) => [true, "/registry", url]));
});

test("a body that the app has parsed is used, and one that it has dropped is named", async () => {
  const handler = await openTestHandler();
  const drop: RequestHandler = (request, _response, next) => void request.on("end", next).resume();
  const type = "*/*";
  const parsers = { json: express.json({ strict: false }), raw: express.raw({ type }), text: express.text({ type }) };
  const app = express().use("/dropped", drop, handler);
  for (const [name, parser] of Object.entries(parsers)) app.use(`/${name}`, parser, handler);
  const origin = await serveApp(app);

  for (const name of Object.keys(parsers)) {
    await publish(`${origin}/${name}`, name);
    const headers = { ...AUTHORIZED, "content-encoding": "gzip" };
    await fetch(`${origin}/${name}/-/package/${name}/dist-tags/next`, {
      method: "PUT",
      headers,
      body: gzipSync('"1.0.0"'),
    });
    expect((await readPackument(`${origin}/${name}`, name))["dist-tags"]).toEqual({ latest: "1.0.0", next: "1.0.0" });
  }
  const refused = await put(`${origin}/dropped`, "words", publishRequest({ name: "words", version: "1.0.0" }));
  expect(await refused.json()).toMatchObject({ error: expect.stringContaining("has used up the request's body") });
});

test("close waits for a request under way, answers later ones with 503, and closes the catalog", async () => {
  const data = temporaryFolder();
  const handler = await openTestHandler({ data });
  const url = `${await serveApp(express().use("/registry", handler))}/registry`;
  const { request, continues } = await beginPublish(url);

  const closing = handler.close();
  const late = await fetch(`${url}/-/ping`);
  expect([late.status, (await late.json()).code]).toEqual([503, "SERVER_UNAVAILABLE"]);
  request.end(JSON.stringify(publishRequest({ name: "words", version: "1.0.0" })));
  const [reply] = (await once(request, "response")) as [IncomingMessage];
  expect([reply.resume().statusCode, continues()]).toEqual([201, 1]);
  await closing;
  expect(readdirSync(data).filter((file) => file.endsWith("-wal"))).toEqual([]);
});

test("close cuts off a request that outlasts the shutdown timeout", async () => {
  const handler = await openTestHandler({ shutdownTimeout: "10ms" });
  const { request } = await beginPublish(await serveApp(handler));
  const [[error]] = await Promise.all([once(request, "error"), handler.close()]);
  expect(error).toMatchObject({ code: "ECONNRESET" });
});

test("a first start gives the administrator's token, and a listener's settings are refused", async () => {
  const handler = await openTestHandler({ adminToken: undefined });
  const headers = { authorization: `Bearer ${handler.generatedAdminToken}` };
  expect(await (await fetch(`${await serveApp(handler)}/-/whoami`, { headers })).json()).toEqual({ username: "admin" });

  const options = { data: temporaryFolder(), port: 0, workers: 2, tlsKey: "key.pem" };
  await expect(createHandler(options as HandlerOptions)).rejects.toThrow("cannot obey port, tlsKey, workers");
});
