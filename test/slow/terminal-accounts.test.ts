// Logins, labels and owners, as npm and our own command meet them.
import { hostname } from "node:os";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { ADMIN_TOKEN, publishRequest, put, startTestServer } from "../support/server.js";
import { ADMIN, send } from "../support/shared-catalog.js";

test("the administrator's token passes each prompt, and each login's token has a label of its own", async () => {
  const { url } = await startTestServer();
  const npm = clientOf("npm", url);
  const answers = { "Username:": "admin", "Password:": ADMIN_TOKEN };
  await npm.run("login --auth-type=legacy", npm.home, answers);
  await npm.run("adduser", npm.home, { ...answers, Email: "admin@example.com" });
  await rookery(["login", "--server", url], { env: { HOME: temporaryFolder() }, input: `admin\n${ADMIN_TOKEN}\n` });

  const lines = (await npm.run("token list --parseable")).trim().split("\n").slice(1);
  expect(lines.map((line) => line.split("\t")[3]?.replace(/ [\d.]+/, " VERSION"))).toEqual([
    "configured",
    expect.stringMatching(/^npm VERSION from 127\.0\.0\.1$/),
    expect.stringMatching(/^npm VERSION from 127\.0\.0\.1 \(2\)$/),
    `rookery VERSION on ${hostname()}`,
  ]);
});

test("npm lists a removed user as no owner, and cannot make them one", async () => {
  const server = await startTestServer();
  await put(server.url, "left", publishRequest({ name: "left", version: "1.0.0" }), await server.addUser("leaver"));
  await send(server.url, `DELETE ${ADMIN}/users/leaver`);
  const npm = clientOf("npm", server.url, ADMIN_TOKEN);
  expect(await npm.run("owner ls left")).toBe("admin <>\n");
  expect(await npm.run("owner rm leaver left")).toBe("");
  await expect(npm.run("owner add leaver left")).rejects.toThrow("There is no user");
});
