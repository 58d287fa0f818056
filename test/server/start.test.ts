import { readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import { expect, test } from "vitest";
import type { ServerOptions } from "../../server/index.js";
import { filesBelow, temporaryFolder } from "../support/bundles.js";
import { publishRequest, put, startTestServer } from "../support/server.js";

/** Runs a server on the folder, and tells which of the tokens may publish. */
async function accepted(data: string, adminToken: string | undefined, tokens: string[]): Promise<string[]> {
  const server = await startTestServer({ data, adminToken });
  expect(server.generatedAdminToken).toBeUndefined();
  const body = publishRequest({ name: "a", version: "1.0.0" });
  const answers = await Promise.all(tokens.map((token) => put(server.url, "a", body, token)));
  await server.close();
  return tokens.filter((_, index) => answers[index].ok);
}

test("the first start makes a token, which is never shown again and not stored", async () => {
  const { data, generatedAdminToken: token = "", close } = await startTestServer({ adminToken: undefined });
  await close();
  expect(await accepted(data, undefined, [token, "other"])).toEqual([token]);
  for (const file of filesBelow(data)) expect(readFileSync(join(data, file)).includes(token)).toBe(false);

  expect(await accepted(data, "other", [token, "other"])).toEqual([token, "other"]);
  expect(await accepted(data, token, [token, "other"])).toEqual([token]);
  expect(await accepted(data, "other", [token, "other"])).toEqual(["other"]);
});

test("a configured token lasts until another is configured", async () => {
  const data = temporaryFolder();
  const tokens = ["first", "second"];
  expect(await accepted(data, "first", tokens)).toEqual(["first"]);
  expect(await accepted(data, undefined, tokens)).toEqual(["first"]);
  expect(await accepted(data, "second", tokens)).toEqual(["second"]);
});

test("a port in use is named, and does not cost the first token", async () => {
  const port = Number(new URL((await startTestServer()).url).port);
  const options = { data: temporaryFolder(), adminToken: undefined };
  await expect(startTestServer({ ...options, port })).rejects.toMatchObject({
    code: "CANNOT_LISTEN",
    message: `Cannot listen on port ${port} of 127.0.0.1: the port is in use`,
  });
  expect((await startTestServer(options)).generatedAdminToken).toMatch(/^rookery_/);
});

test.each([{ data: "a file" }, { "data/catalog.db": "no database ".repeat(100) }, { "data/catalog.db/file": "" }])(
  "a data folder that cannot be used is named (%#)",
  async (files) => {
    const data = join(temporaryFolder(files), "data");
    const failure = { code: "DATA_UNUSABLE", message: expect.stringContaining(data) };
    await expect(startTestServer({ data })).rejects.toMatchObject(failure);
  },
);

test("a newer schema is refused by its number", async () => {
  const { data, close } = await startTestServer();
  await close();
  const database = new DatabaseSync(join(data, "catalog.db"));
  database.exec("insert into migrations values (999, '')");
  database.close();
  const failure = { code: "NEWER_FORMAT", message: expect.stringContaining("has schema 999") };
  await expect(startTestServer({ data })).rejects.toMatchObject(failure);
});

test("a start removes abandoned uploads, and leaves those of other processes", async () => {
  const data = temporaryFolder({ "blobs/staged/abandoned": "", "blobs/staged/recent": "" });
  utimesSync(join(data, "blobs/staged/abandoned"), 0, 0);
  await startTestServer({ data });
  expect(filesBelow(join(data, "blobs"))).toEqual(["staged/recent"]);
});

test.each<Partial<ServerOptions>>([
  { data: "" },
  { port: 70_000 },
  { host: "" },
  { adminToken: "" },
  { adminToken: "two words" },
  { limits: { files: NaN } },
])("refuses the options %j", async (options) => {
  await expect(startTestServer(options)).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});
