import type { ServerResponse } from "node:http";
import { describe, expect, test } from "vitest";
import { bundleTarball } from "../../support/bundles.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { ADMIN_TOKEN, startTestServer } from "../../support/server.js";
import { A, openWith, sentTo } from "./support.js";

const accept = (response: ServerResponse) => response.writeHead(201).end("{}");

async function openAt(routes: Record<string, Route>, manifest: object = A, env = {}) {
  const registry = await startRegistry(routes);
  const files = { "package.json": manifest, "Readme.md": "# Grüße" };
  const storages = [{ type: "server" as const, url: registry.url, retries: 0 }];
  return { registry, ...(await openWith(files, { storages }, env)) };
}

describe("latest", () => {
  test.for([
    { version: "1.0.0", latest: "2.0.0", sent: "rookery-untagged" },
    { version: "3.0.0-rc.1", latest: "2.0.0", sent: "rookery-untagged" },
    { version: "3.0.0", latest: "2.0.0", sent: "latest" },
    { version: "3.0.0-rc.1", latest: undefined, sent: "latest" },
    { version: "1.0.0", latest: "2.0.0", tag: "latest", sent: "latest" },
  ])("$version beside $latest is sent as $sent", async ({ version, latest, tag, sent }) => {
    const routes = { "/a": latest ? packument({ [latest]: {} }) : {}, "/-/package/a/dist-tags/rookery-untagged": {} };
    const { registry, repository } = await openAt(routes, { ...A, version });
    const [bundle] = await repository.publish(".", { tag });
    expect(sentTo(registry)[0]["dist-tags"]).toEqual({ [sent]: version });
    const advice = expect.stringContaining(`rookery dist-tag add a@${version} latest`);
    expect(bundle).toMatchObject(sent === "latest" ? { tag: "latest", warnings: [] } : { tag: "", warnings: [advice] });
  });

  test("that cannot be read stops the publish", async () => {
    const { registry, repository } = await openAt({ "/a": (response) => response.writeHead(500).end() });
    await expect(repository.publish(".")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
    expect(sentTo(registry)).toEqual([]);
  });

  test("that a registry moves anyway is reported, as is a tag that it will not remove", async () => {
    const { registry, repository } = await openAt({
      "/a": (response) => {
        const versions = { "2.0.0": {}, ...(sentTo(registry).length > 0 && { "1.0.0": {} }) };
        response.end(JSON.stringify(packument(versions)));
      },
    });
    expect((await repository.publish("."))[0]?.warnings).toEqual([
      expect.stringContaining("rookery dist-tag add a@2.0.0 latest"),
      expect.stringContaining("rookery dist-tag rm a rookery-untagged"),
    ]);
  });

  test("that our own server keeps is reported", async () => {
    const { url } = await startTestServer();
    const files = { "1.tgz": bundleTarball(A), "2.tgz": bundleTarball({ ...A, version: "2.0.0" }) };
    const { repository } = await openWith(files, { storages: [{ type: "server", url, token: ADMIN_TOKEN }] });
    expect(await repository.publish(["2.tgz", "1.tgz"])).toMatchObject([
      { tag: "latest", warnings: [] },
      { tag: "", warnings: [expect.stringContaining("latest stays at 2.0.0")] },
    ]);
  });
});

describe("a one-time password", () => {
  const demanding =
    (refuse: (response: ServerResponse) => unknown, then = accept) =>
    (response: ServerResponse) => {
      const { method, headers } = response.req;
      if (method === "GET") return response.writeHead(404).end();
      return headers["npm-otp"] === "123456" ? then(response) : refuse(response);
    };
  const byHeader = (response: ServerResponse) => response.writeHead(401, { "www-authenticate": "Basic, OTP" }).end();
  const byText = (response: ServerResponse) => response.writeHead(401).end("You must provide a one-time pass.");

  test.for([byHeader, byText])("is given, or asked for once, or missed by name", async (refuse) => {
    const { repository } = await openAt({ "/a": demanding(refuse) });
    await expect(repository.publish(".")).rejects.toMatchObject({
      code: "ACCESS_DENIED",
      message: expect.stringContaining("asks for a one-time password"),
      hint: expect.stringContaining("--otp"),
    });
    await expect(repository.publish(".", { askForOtp: async () => "0" })).rejects.toThrow("refused the one-time");
    await expect(repository.publish(".", { otp: "1\r\nx: y" })).rejects.toMatchObject({
      code: "INVALID_CONFIGURATION",
    });
    expect(await repository.publish(".", { otp: "123456" })).toHaveLength(1);
    expect(await repository.publish(".", { otp: "0", askForOtp: async () => "123 456" })).toHaveLength(1);
  });

  test("comes from npm's setting, for a login too", async () => {
    const login = demanding(byHeader, (response) => response.end('{"token":"t"}'));
    const routes = { "/a": demanding(byHeader), "/-/user/org.couchdb.user:u": login };
    const { repository } = await openAt(routes, A, { npm_config_otp: "123456" });
    expect(await repository.publish(".")).toHaveLength(1);
    expect(await repository.login({ username: "u", password: "p" })).toHaveProperty("file");
    await expect(repository.login({ username: "u", password: "p" }, { otp: "0" })).rejects.toThrow("one-time");
  });

  test("comes from an approval on the registry's page", async () => {
    const polls = [202, 200];
    const { registry, repository } = await openAt({
      "/a": demanding((response) => {
        const isOffered = response.req.headers["npm-auth-type"] === "web";
        const addresses = isOffered ? { authUrl: `${registry.url}/page`, doneUrl: `${registry.url}/done` } : {};
        response.writeHead(401, { "www-authenticate": "OTP" }).end(JSON.stringify(addresses));
      }),
      "/done": (response) => response.writeHead(polls.shift()!).end('{"token":"123456"}'),
    });
    const pages: string[] = [];
    await repository.publish(".", { openApproval: (url) => void pages.push(url) });
    expect([pages, polls]).toEqual([[`${registry.url}/page`], []]);
  });

  test("is not what another 401 asks for", async () => {
    const { repository } = await openAt({ "/a": demanding((r) => r.writeHead(401).end('{"error":"bad token"}')) });
    await expect(repository.publish(".", { askForOtp: async () => "123456" })).rejects.toThrow("401 (bad token)");
  });
});

test("sends the README, and passes each notice on once, from reads and refusals too", async () => {
  const registry = await startRegistry({
    "/a": (response) => response.writeHead(response.req.method === "PUT" ? 403 : 404, { "npm-notice": "Hi" }).end(),
    "/b": (response) =>
      response.writeHead(200, { "npm-notice": "Moved" }).end(JSON.stringify(packument({ "1.0.0": {} }))),
  });
  const notices: string[] = [];
  const { repository } = await openWith(
    { "package.json": A, "Readme.md": "# Grüße" },
    { server: registry.url, onNotice: (text) => notices.push(text) },
  );
  await expect(repository.publish(".")).rejects.toThrow("403");
  await repository.info("b");
  expect(sentTo(registry)[0].versions["1.0.0"]).toMatchObject({ readme: "# Grüße", readmeFilename: "Readme.md" });
  expect(notices).toEqual(["Hi", "Moved"]);
});

const rookery = { dependencies: { b: "^1" } };

test.for([
  { metadata: packument({ "1.0.0": { rookery } }), says: [] },
  { metadata: packument({ "1.0.0": {} }), says: ["dropped the rookery field"] },
  { metadata: {}, says: ["could not check that the rookery field"] },
])("reads the rookery field back: $says", async ({ metadata, says }) => {
  const { repository } = await openAt({ "/a": metadata }, { ...A, rookery });
  const expected = ["npm clients do not install", ...says].map((text) => expect.stringContaining(text));
  expect((await repository.publish("."))[0]?.warnings).toEqual(expected);
});
