import { expect, test } from "vitest";
import { startRegistry } from "../../support/registry.js";
import { publishRequest, put, startTestServer } from "../../support/server.js";

async function browse(url: string, token?: string) {
  const headers = { accept: "text/html,*/*;q=0.8", ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { headers, redirect: "manual" });
  const html = await response.text();
  const names = Array.from(html.matchAll(/class="hit-title"><a [^>]*>([^<]*)/g), ([, name]) => name);
  return { status: response.status, headers: response.headers, html, names };
}

async function publishRestricted(url: string, name: string, owner: string): Promise<void> {
  const body = { ...publishRequest({ name, version: "1.0.0" }), access: "restricted" };
  expect((await put(url, name, body, owner)).ok).toBe(true);
}

test("home, search and near names show what the viewer may read, as text", async () => {
  const server = await startTestServer();
  const at = (path: string, token?: string) => browse(server.url + path, token);
  expect((await at("/")).html).toContain(`rookery publish . --server ${server.url}/`);
  const [owner, other] = [await server.addUser("owner"), await server.addUser("other")];
  const missing = await at("/-/web/bundle/@acme/express");

  await publishRestricted(server.url, "@acme/express", owner);
  expect((await at("/-/web/bundle/@acme/express")).html).toBe(missing.html);
  await server.publish({ name: "body-parser", version: "1.0.0", description: "<b>bold</b>", keywords: ["<i>"] });
  await server.publish({ name: "express", version: "1.0.0" });
  await server.publish({ name: "body-parser", version: "1.1.0", description: "<b>bold</b>", keywords: ["<i>"] });

  const home = await at("/", other);
  expect(home.names).toEqual(["body-parser", "express"]);
  expect(home.html).toContain("&lt;b>bold");
  expect(home.html).not.toMatch(/<[bi]>/);
  for (const token of [owner, server.token]) {
    expect((await at("/", token)).names).toEqual(["body-parser", "express", "@acme/express"]);
    expect((await at("/-/web/bundle/expres", token)).names).toEqual(["express", "@acme/express"]);
  }
  const meant = { xepress: "express", Express: "express", exprezz: "express", bodyparser: "body-parser" };
  for (const [typed, name] of Object.entries({ ...meant, parser: "body-parser" })) {
    expect(await at(`/-/web/bundle/${typed}`, other)).toMatchObject({ status: 404, names: [name] });
  }
  for (const typed of ["zebra", "a%00b", "a%F0%9F%90%A6b", "x".repeat(5000)]) {
    expect(await at(`/-/web/bundle/${typed}`)).toMatchObject({ status: 404, names: [] });
  }
  expect((await at("/-/web/search?q=express&page=x")).names).toEqual(["express"]);
  expect((await at("/-/web/search?q=epxress")).names).toEqual(["express"]);
  expect((await at("/-/web/search?q=express&page=9")).html).toContain("The results end before this page");
});

test("browsers get pages with strict headers, also for failures, and other clients get JSON", async () => {
  const upstream = await startRegistry({ "/broken": (response) => response.end("not JSON") });
  const { url } = await startTestServer({ upstream: upstream.url });
  const statuses = { "/": 200, "/-/web/nowhere": 404, "/-/web/bundle/%": 400, "/-/web/bundle/broken": 503 };
  for (const [path, status] of Object.entries(statuses)) {
    const page = await browse(url + path);
    expect(page.status).toBe(status);
    expect(page.html).toMatch(/^<!doctype html>/);
    expect(page.headers.get("content-security-policy")).toContain("default-src 'none'");
    expect(page.headers.get("cache-control")).toBe("private, no-store");
  }
  for (const path of ["/", "/-/web/nowhere"]) {
    expect(await (await fetch(url + path)).json()).toMatchObject({ code: "ROUTE_NOT_FOUND" });
  }
});

test("a private server under a prefix sends visitors to the login, whose style is open to all", async () => {
  const { url, token } = await startTestServer({ private: true, publicUrl: "https://example.com/npm" });
  const whereTo = async (path: string) => (await browse(url + path)).headers.get("location");
  expect(await whereTo("/npm")).toBe("/npm/");
  for (const prefix of ["", "/npm"]) {
    expect(await whereTo(`${prefix}/-/web/search?q=a`)).toBe("/npm/-/web/login?next=%2Fnpm%2F-%2Fweb%2Fsearch%3Fq%3Da");
  }
  const { html } = await browse(`${url}/npm/`, token);
  expect(html).toContain("npm config set registry https://example.com/npm/\n");
  expect(html).toContain("npm login");
  const style = await fetch(url + /href="([^"]+\.css)"/.exec(html)?.[1]);
  expect(style.headers.get("cache-control")).toContain("immutable");
  expect(await style.text()).toContain("--accent:");
});
