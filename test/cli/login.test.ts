import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";

test("login keeps the token beside the user's other settings, and logout revokes and removes it", async () => {
  const answers = [
    (response) => response.writeHead(409).end(),
    (response) => response.writeHead(201).end('{"token":"a;b"}'),
  ];
  const registry = await startRegistry({
    "/npm/-/user/org.couchdb.user:reader": (response) => answers.shift()(response),
    "/npm/-/user/token/a%3Bb": (response) => response.writeHead(503).end(),
  });
  const [HOME, url] = [temporaryFolder({ ".npmrc": "; mine\r\nfund=false" }), `${registry.url}/npm`];
  const file = join(HOME, ".npmrc");

  expect((await rookery(["login", "--server", url], { env: { HOME }, input: "reader\r\n pass word\r\n" })).status).toBe(
    0,
  );
  expect(JSON.parse(registry.requests[1].body)).toMatchObject({ name: "reader", password: " pass word" });
  expect(readFileSync(file, "utf8")).toBe(`; mine\r\nfund=false\r\n${url.slice("http:".length)}/:_authToken="a;b"\r\n`);
  expect(statSync(file).mode & 0o077).toBe(0);

  const failed = await rookery(["logout", "--server", url], { env: { HOME } });
  expect([failed.status, failed.stderr.includes("503"), failed.stderr.includes("a%3Bb")]).toEqual([1, true, false]);
  registry.routes["/npm/-/user/token/a%3Bb"] = {};
  expect((await rookery(["logout", "--server", url], { env: { HOME } })).status).toBe(0);
  expect(registry.requests.at(-1).headers.authorization).toBe("Bearer a;b");
  expect(readFileSync(file, "utf8")).toBe("; mine\r\nfund=false\r\n");
});
