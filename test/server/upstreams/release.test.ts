import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { publishRequest, startTestServer } from "../../support/server.js";
import { ADMIN, send, statusOf } from "../../support/shared-catalog.js";
import { testNameRelease, unpublishAll } from "./release-contract.js";

testNameRelease(() => ({ data: temporaryFolder() }));

test("a name in a reserved scope is freed, and still no upstream's", async () => {
  const registry = await startRegistry();
  const server = await startTestServer({ upstream: registry.url });
  await server.addUser("dev", { groups: ["team"] });
  await send(server.url, `PUT ${ADMIN}/scopes/@acme`, { group: "team" });
  await server.publish({ name: "@acme/a", version: "1.0.0" });
  await unpublishAll(server.url, "@acme%2fa");
  const reply = await send(server.url, `DELETE ${ADMIN}/names/@acme%2fa`);
  expect(await reply.json()).toMatchObject({ upstream: null, reservedFor: "team" });
  expect(await statusOf(server.url, "GET /@acme%2fa")).toBe(404);
  expect(registry.requests).toEqual([]);
});

test("an upload that began before the release does not take the name back", async () => {
  const server = await startTestServer();
  await server.publish({ name: "a", version: "1.0.0" });
  await unpublishAll(server.url, "a");
  const headers = {
    authorization: `Bearer ${server.token}`,
    "content-type": "application/json",
    expect: "100-continue",
  };
  const upload = request(`${server.url}/a`, { method: "PUT", headers });
  // The server asks for the body once it has checked the name.
  await once(upload, "continue");
  expect(await statusOf(server.url, `DELETE ${ADMIN}/names/a`)).toBe(200);
  upload.end(JSON.stringify(publishRequest({ name: "a", version: "2.0.0" })));
  const [reply] = (await once(upload, "response")) as [IncomingMessage];
  expect(reply.resume().statusCode).toBe(409);
});
