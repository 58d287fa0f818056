// The handler in an app as people have them: express 4, with compression before it and a JSON parser after it.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type Express from "express";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { clientOf } from "../support/clients.js";
import { FormBrowser } from "../support/form-browser.js";
import { openTestHandler, serveApp } from "../support/mount.js";
import { openIn } from "../support/repository.js";
import { ADMIN_TOKEN } from "../support/server.js";

test("npm and our own client work with a server that is mounted in express 4", async () => {
  // Verdaccio brings both.
  const require = createRequire(new URL("../../bench/peers/", import.meta.url));
  const express = require("express") as typeof Express;
  const compression = require("compression") as (options: object) => Express.RequestHandler;
  expect(require("express/package.json").version).toMatch(/^4\./);

  const routes: string[] = [];
  const log = { write: (line: string) => routes.push(JSON.parse(line).route) };
  const tools = express.Router().use("/registry", await openTestHandler({ private: true, log }));
  const app = express().set("query parser", false);
  app
    .use(compression({ filter: () => true }))
    .use("/tools", tools)
    .use(express.json());
  const url = `${await serveApp(app)}/tools/registry`;

  const noise = randomBytes(200_000).toString("base64");
  const folder = temporaryFolder({
    "hello/package.json": { name: "@acme/hello", version: "1.0.0" },
    "hello/index.js": `module.exports = "${noise}";`,
    "app/package.json": {},
  });
  const npm = clientOf("npm", url);
  const browser = await new FormBrowser(url).logIn("admin", ADMIN_TOKEN);
  let approved: Promise<unknown> | undefined;
  await npm.run("login", npm.home, {}, (output) => {
    const [loginUrl] = /http\S+\/cli\/\S{43}/.exec(output) ?? [];
    if (loginUrl?.startsWith(url)) approved ??= browser.answer(loginUrl, "approve");
  });
  await npm.run("publish", join(folder, "hello"));
  await npm.run("dist-tag add @acme/hello@1.0.0 next");
  await npm.run("install @acme/hello@next", join(folder, "app"));
  const tarball = `${url}/@acme/hello/-/hello-1.0.0.tgz`;
  expect(readFileSync(join(folder, "app/package-lock.json"), "utf8")).toContain(tarball);
  expect(await npm.run("audit", join(folder, "app"))).toContain("found 0 vulnerabilities");

  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const found = await (await fetch(`${url}/-/v1/search?text=hello`, { headers })).json();
  const missed = await (await fetch(`${url}/-/v1/search?text=other`, { headers })).json();
  expect([found.total, missed.total]).toEqual([1, 0]);
  // The second comes from the response cache.
  for (let count = 0; count < 2; count++) {
    expect((await (await fetch(tarball, { headers })).arrayBuffer()).byteLength).toBeGreaterThan(200_000);
  }

  const project = temporaryFolder({ "package.json": { dependencies: { "@acme/hello": "^1" } } });
  const repository = await openIn(project, [{ type: "server", url, token: ADMIN_TOKEN }]);
  await repository.install();
  expect(readFileSync(join(project, "node_modules/@acme/hello/index.js"), "utf8")).toContain(noise);
  expect(routes).toContain("resolve");
});
