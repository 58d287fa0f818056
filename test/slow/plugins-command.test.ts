import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startTestServer } from "../support/server.js";

test("a set is changed, examined, packed and unpacked from a terminal, which keeps what the host lends", async () => {
  const server = await startTestServer();
  const publish = (version: string, api: string, code = 'require("api");') =>
    server.publish({ name: "lint", version, keywords: ["acme"], peerDependencies: { api } }, { "index.js": code });
  await server.publish({ name: "api", version: "2.0.0" });
  await publish("1.0.0", "^1");
  const cwd = temporaryFolder({
    "host/node_modules/api/package.json": { name: "api", version: "1.0.0" },
    "host/node_modules/api/index.js": "",
  });
  const env = { ROOKERY_HOME: join(cwd, "home"), ROOKERY_SERVER: server.url, ROOKERY_TOKEN: server.token };
  const run = (words: string) => rookery(["plugins", ...words.split(" "), "--lock", "set.lock"], { cwd, env });

  expect(await run("add lint@^1 --host host --lend api")).toMatchObject({ status: 0, stdout: "+ lint 1.0.0\n" });
  await publish("1.1.0", "^1");
  await publish("1.2.0", "^2");
  expect((await run("outdated")).stdout).toMatch(/lint +1.0.0 +1.2.0 +1.1.0 +1.2.0\nlint: .*api/);
  expect((await run("search --keyword acme")).stdout).toMatch(/lint +1.2.0 +yes +1.1.0 +yes/);
  expect((await run("update")).stdout).toBe("~ lint 1.0.0 -> 1.1.0\n");
  const lock = readFileSync(join(cwd, "set.lock"), "utf8");
  expect(lock).toContain("host:api");

  await publish("1.1.1", "^1", 'throw new Error("broken");');
  const checked = await run("update --check --host host");
  expect([checked.status, checked.stderr]).toEqual([1, expect.stringContaining("broken")]);
  expect(readFileSync(join(cwd, "set.lock"), "utf8")).toBe(lock);

  expect((await run("pack set.tar")).status).toBe(0);
  const elsewhere = { cwd: temporaryFolder(), env: { ROOKERY_HOME: temporaryFolder() } };
  expect((await rookery(["plugins", "unpack", join(cwd, "set.tar")], elsewhere)).stdout).toBe("+ lint 1.1.0\n");
  expect((await rookery(["plugins", "list"], elsewhere)).stdout).toMatch(/lint +1.1.0 +\^1 +-/);
  expect((await rookery(["plugins", "--lock", "set.lock", "rollback"], { cwd, env })).stdout).toBe(
    "~ lint 1.1.0 -> 1.0.0\n",
  );
});
