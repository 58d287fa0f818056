// Every release must open what every earlier one wrote. scripts/keep-format.js makes the fixtures.
import { verify } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { extract } from "tar";
import { expect, test } from "vitest";
import { LATEST_SCHEMA } from "../../server/catalog/migrations.js";
import { restoreState, verifyState } from "../../server/index.js";
import { FORMAT } from "../../server/operations/backup/format.js";
import { temporaryFolder } from "../support/bundles.js";
import { readSample, SAMPLE_ADMIN_TOKEN, SAMPLE_ARTIFACT, SAMPLE_USER } from "../support/sample-state.js";
import { readPackument, startTestServer } from "../support/server.js";

const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));
const KEPT = readdirSync(FIXTURES).filter((file) => file.startsWith("schema-"));
/** The folder of a released server that was killed, with all of its writes still in `catalog.db-wal`. */
const KILLED = "killed-server.tgz";

test("today's formats are kept", () => {
  expect(KEPT).toContain(`schema-${LATEST_SCHEMA}-backup-${FORMAT}.tgz`);
});

test.each([...KEPT.flatMap((file) => ["data", "backup"].map((part) => [part, file])), ["data", KILLED]])(
  "opens the %s of %s",
  async (part, file) => {
    const folder = temporaryFolder();
    await extract({ file: join(FIXTURES, file), cwd: folder });
    const { token, facts } = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
    const data = join(folder, part === "data" ? "data" : "restored");
    if (part === "backup") await restoreState({ data }, join(folder, "backup"));

    const server = await startTestServer({ data, adminToken: SAMPLE_ADMIN_TOKEN, cacheAge: 0 });
    expect(await readSample(server.url, token)).toMatchObject(facts);
    expect((await fetch(`${server.url}/@acme%2fsecret`)).status).toBe(404);
    const artifact = await fetch(`${server.url}/${SAMPLE_ARTIFACT}`, { headers: { authorization: `Bearer ${token}` } });
    expect(artifact.ok && (await artifact.json())).toBe(part === "data" && "cacheWriters" in facts && "output");
    const login = { method: "PUT", headers: { "content-type": "application/json" }, body: JSON.stringify(SAMPLE_USER) };
    expect((await fetch(`${server.url}/-/user/org.couchdb.user:dev`, login)).status).toBe(201);
    await expect(server.publish({ name: "lint", version: "1.1.0" })).rejects.toThrow("was once published");

    await server.publish({ name: "lint", version: "3.0.0" });
    const { dist } = (await readPackument(server.url, "lint")).versions["3.0.0"];
    const [{ sig }] = (dist as unknown as { signatures: { sig: string }[] }).signatures;
    const key = { key: Buffer.from(facts.keys.keys[0].key, "base64"), format: "der", type: "spki" } as const;
    expect(verify("sha256", Buffer.from(`lint@3.0.0:${dist.integrity}`), key, Buffer.from(sig, "base64"))).toBe(true);
    expect(await verifyState({ data })).toMatchObject({ ok: true, intact: { count: 4 } });
  },
);
