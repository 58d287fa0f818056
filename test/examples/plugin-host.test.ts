import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";

const EXAMPLE = fileURLToPath(new URL("../../examples/plugin-host/host.js", import.meta.url));

async function startHost(folder: string) {
  const env = { ...process.env, ROOKERY_HOME: join(folder, "home"), PLUGINS_LOCK: join(folder, "plugins.lock") };
  const child = spawn(process.execPath, [EXAMPLE], { env, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(child, "close");
  const stop = () => (child.kill(), closed);
  onTestFinished(async () => void (await stop()));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), closed]);
  const [, url, token] = /URL=(\S+) ADMIN_TOKEN=(\S+)/.exec(line) ?? [];
  const call = async (path: string, body?: string, authorization = `Bearer ${token}`) => {
    const method = body === undefined ? "GET" : "POST";
    const reply = await fetch(url + path, { method, body, headers: { authorization } });
    return { status: reply.status, body: await reply.json() };
  };
  return { call, stop, edit: async (name: string) => (await call(`/edit/editor.${name}`, "hello")).body };
}

test("the host adds, updates and rolls back plugins while it serves, and has them after a restart", async () => {
  const folder = temporaryFolder();
  const { call, edit, stop } = await startHost(folder);
  expect((await call("/plugins/add", "editor.shout", "Bearer wrong")).status).toBe(401);
  expect((await call("/edit/editor.shout", "hello")).status).toBe(404);
  await call("/plugins/add", "editor.shout@1.0.0");
  expect(await edit("shout")).toBe("HELLO");

  let isChanging = true;
  const served = new Set();
  const serving = (async () => {
    while (isChanging) served.add(await edit("shout"));
  })();
  await call("/plugins/update", "editor.shout");
  expect(await edit("shout")).toBe("HELLO!");
  await call("/plugins/rollback", "");
  expect(await edit("shout")).toBe("HELLO");
  isChanging = false;
  await serving;
  served.delete("HELLO!");
  expect([...served]).toEqual(["HELLO"]);

  await call("/plugins/add", "editor.reverse@1.0.0");
  expect((await call("/plugins/update", "editor.reverse")).body.error).toContain("line.reverse is not a function");
  expect(await stop()).toEqual([0, null]);

  const restarted = await startHost(folder);
  expect([await restarted.edit("shout"), await restarted.edit("reverse")]).toEqual(["HELLO", "olleh"]);
});
