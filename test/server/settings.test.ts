import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readConfiguration } from "../../configuration/configuration.js";
import { readSettings } from "../../server/settings/settings.js";
import { environmentSource, fileSource, objectSource } from "../../server/settings/sources.js";
import { SETTING_KEYS, variableOf } from "../../server/settings/table.js";
import { temporaryFolder } from "../support/bundles.js";

const FILE = `// The team's server\r\n{ "data": "state", "port": 1, "private": true, "limits": { "files": 5, "rangeDepth": 2 }, }`;

test.each(["utf8", "utf16le"] as const)("flags outrank variables, and those a file saved as %s", (encoding) => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "server.json"), `\ufeff${FILE}`, encoding);
  const env = { ROOKERY_PORT: "2", ROOKERY_HOST: "", ROOKERY_PRIVATE: "no", ROOKERY_TRUST_PROXY: "::1, 10.0.0.0/8" };
  const flags = objectSource({ port: "3", limits: ["files=7"] }, "flags");
  expect(readSettings([flags, environmentSource(env), fileSource(join(folder, "server.json"))])).toMatchObject({
    data: join(folder, "state"),
    port: 3,
    host: "127.0.0.1",
    private: false,
    trustProxy: ["::1", "10.0.0.0/8"],
    limits: { files: 7, rangeDepth: 2 },
  });
});

test.each([
  ['{ "privat": true }', 'There is no setting "privat"'],
  ['{ "data": "d", "upstreamMinimumAge": "soon" }', "upstreamMinimumAge must be a duration"],
  ['{ "data": "d", "clientTimeout": 60 }', "clientTimeout must be a duration"],
  ['{ "data": "d", "tlsKey": "key.pem" }', "TLS needs both"],
  ["[]", "must hold a JSON object"],
])("refuses the file %s", (text, message) => {
  const path = join(temporaryFolder({ "server.json": text }), "server.json");
  expect(() => readSettings([fileSource(path)])).toThrow(message);
});

test("the client takes none of the server's variables for a slip", async () => {
  const home = temporaryFolder();
  const variables = [...SETTING_KEYS.map(variableOf), "ROOKERY_CONFIG"].map((name) => [name, "1"]);
  const env = { HOME: home, ...Object.fromEntries(variables) };
  expect(readConfiguration({ home, cwd: home, storages: [{ type: "local" }] }, env)).toBeDefined();
});

test("neither Kubernetes' ROOKERY_PORT nor an undefined limit is a setting", () => {
  const options = objectSource({ data: "d", limits: { files: undefined } }, "options");
  const settings = readSettings([options, environmentSource({ ROOKERY_PORT: "tcp://10.0.0.11:4873" })]);
  expect(settings).toMatchObject({ port: 0, limits: { files: 100_000 } });
});

test("with a database and a bucket there is no data folder", () => {
  const places = { database: "postgresql://user:p%2Fw@/name?host=/run/postgresql", blobs: "s3://bucket/prefix" };
  const env = { ROOKERY_S3_ENDPOINT: "http://127.0.0.1:9000", ROOKERY_WORKERS: "4", ROOKERY_DATA: "unused" };
  expect(readSettings([objectSource(places, "flags"), environmentSource(env)])).toMatchObject({
    ...places,
    data: undefined,
    s3Endpoint: "http://127.0.0.1:9000/",
    workers: 4,
  });
});

test.each([
  [{ database: "mysql://user:secret@host/name" }, "must be a PostgreSQL URL"],
  [{ database: "host=db password=secret" }, "must be a PostgreSQL URL"],
  [{ database: "postgres://user:12/secret@host/name" }, "must be a PostgreSQL URL"],
  [{ database: "postgres://user:12#secret@host/name" }, "must be a PostgreSQL URL"],
  [{ database: "postgres://user:12?secret@host/name" }, "must be a PostgreSQL URL"],
  [{ database: "postgres://host/name?password=secret&sslmode=on" }, "must have an sslmode of"],
  [{ blobs: "s3://key:secret@bucket" }, "must be a folder or s3://"],
  [{ blobs: "gs://bucket" }, "must be a folder or s3://"],
  [{ s3Endpoint: "http://127.0.0.1:9000" }, "needs blobs"],
  [{ workers: 0 }, "above 0"],
])("refuses %j, and repeats no password", (values, message) => {
  const read = () => readSettings([objectSource({ data: "data", ...values }, "flags")]);
  expect(read).toThrow(message);
  expect(read).not.toThrow("secret");
});
