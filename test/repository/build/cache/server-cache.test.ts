import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import type { RepositoryOptions } from "../../../../repository/index.js";
import { filesBelow, temporaryFolder } from "../../../support/bundles.js";
import { listen } from "../../../support/listen.js";
import { startTestServer } from "../../../support/server.js";
import { checkoutsOf, taskScript } from "./support.js";

const SCRIPT = `
  export const part = { run: (size, { files }) => files.write("out/" + size, Buffer.alloc(size, "abc")) };
  ${taskScript(`await Promise.all([3, 5000, 5_000_000].map((size) => run(part, size))); return files.readText("a");`)}`;
const ALL = ["part", "part", "part", "work"];

/** A machine of its own. */
function machine(url: string, token: string): RepositoryOptions {
  return { home: temporaryFolder(), storages: [{ type: "server", url, token, timeoutMs: 60_000 }] };
}

test("a fresh machine restores all from the server, and then has it offline", async () => {
  const server = await startTestServer();
  const { checkOut } = checkoutsOf(SCRIPT);
  const writer = await checkOut(machine(server.url, server.token));
  await writer.build();
  writer.write({ a: "two" });
  await writer.build();

  const reader = machine(server.url, await server.addUser("ann"));
  const clone = await checkOut(reader);
  const built = await clone.build();
  expect(built).toMatchObject({ result: "one", warnings: [], tasks: ALL.map(() => ({ restored: "server" })) });
  for (const name of writer.list("out")) expect(clone.read(`out/${name}`) === writer.read(`out/${name}`)).toBe(true);
  expect((await (await checkOut({ ...reader, offline: true })).build()).restored).toEqual(ALL);

  // An account that may only read keeps its own results to itself, and that is no fault.
  clone.write({ a: "six" });
  expect(await clone.build()).toMatchObject({ ran: ["work"], warnings: [] });
  expect((await (await checkOut(machine(server.url, server.token), { a: "six" })).build()).ran).toEqual(["work"]);
});

test("a server that is down is a miss with one warning", async () => {
  const server = await startTestServer();
  await server.close();
  const built = await (await checkoutsOf(SCRIPT).checkOut(machine(server.url, server.token))).build();
  expect(built).toMatchObject({ ran: ALL, warnings: [expect.stringContaining("without the server's cache")] });
});

test("a damaged file on the server is a miss with a warning", async () => {
  const server = await startTestServer();
  const { checkOut } = checkoutsOf(SCRIPT);
  await (await checkOut(machine(server.url, server.token))).build();
  for (const name of filesBelow(join(server.data, "blobs"))) {
    const path = join(server.data, "blobs", name);
    const bytes = readFileSync(path);
    if (bytes.length >= 5_000_000) writeFileSync(path, bytes.fill(0, 1000, 1001));
  }
  const clone = await checkOut(machine(server.url, server.token));
  expect(await clone.build()).toMatchObject({ ran: ["part"], warnings: [expect.stringContaining("damaged")] });
  expect(clone.read("out/5000000").includes("\0")).toBe(false);
  expect(await (await checkOut(machine(server.url, server.token))).build()).toMatchObject({ ran: [], warnings: [] });
});

test("a server that falls silent is a miss with one warning", async () => {
  const server = createServer((request, response) => {
    if (!request.url?.endsWith("/rights")) return;
    const rights = { writesEntries: true, writesFiles: true, maxFileBytes: 2 ** 30 };
    response.writeHead(200, { "rookery-api": "1" }).end(JSON.stringify(rights));
  });
  const url = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => server.close().closeAllConnections());
  const project = await checkoutsOf(SCRIPT).checkOut({
    storages: [{ type: "server", url, token: "t", timeoutMs: 200 }],
  });
  expect(await project.build()).toMatchObject({ ran: ALL, warnings: [expect.stringContaining("silent")] });
});

test("a build that sends an output with the checkout's path says so", async () => {
  const server = await startTestServer();
  const { checkOut } = checkoutsOf(
    taskScript(`await files.write("out/a", await files.localPath("a"));`, "cache: true,"),
  );
  const { warnings } = await (await checkOut(machine(server.url, server.token))).build();
  expect(warnings).toEqual([expect.stringContaining("is in out/a, so a checkout in another place")]);
});

test("the server gets what it lacks of a local restore, but not what came from a server", async () => {
  const [first, second] = [await startTestServer(), await startTestServer()];
  const { checkOut } = checkoutsOf(SCRIPT);
  const build = async (options: RepositoryOptions) => (await checkOut(options)).build();
  const ci = machine(first.url, first.token);
  await build({ ...ci, offline: true });
  expect(await build(ci)).toMatchObject({ restored: ALL, warnings: [] });

  const home = temporaryFolder();
  expect(await build({ ...ci, home })).toMatchObject({ tasks: ALL.map(() => ({ restored: "server" })) });
  expect((await build({ ...machine(second.url, second.token), home })).restored).toEqual(ALL);
  expect((await build(machine(second.url, second.token))).ran).toEqual(ALL);
});
