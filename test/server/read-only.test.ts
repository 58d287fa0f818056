import { expect, test } from "vitest";
import { publishRequest, readPackument, startTestServer } from "../support/server.js";

const PASSWORD = "password-of-the-tests";

test("a read-only server refuses changes by route and by form, and still reads, resolves and logs in", async () => {
  const writable = await startTestServer();
  await writable.publish({ name: "a", version: "1.0.0" });
  await writable.addUser("ann", { password: PASSWORD });
  await writable.close();
  const { url, token } = await startTestServer({ data: writable.data, readOnly: true });
  async function send(line: string, body: unknown = {}): Promise<string> {
    const [method = "", path = ""] = line.split(" ");
    const accept = path.startsWith("/-/web") ? "text/html" : "application/json";
    const headers = { authorization: `Bearer ${token}`, accept };
    const reply = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    return `${reply.status} ${await reply.text()}`;
  }

  const changes: [string, unknown?][] = [
    ["PUT /a", publishRequest({ name: "a", version: "2.0.0" })],
    ["PUT /-/package/a/dist-tags/next", "1.0.0"],
    ["DELETE /a/-rev/1"],
    ["POST /-/npm/v1/tokens"],
    ["POST /-/rookery/v1/admin/users", { name: "bob" }],
    ["POST /-/web/account/tokens"],
  ];
  for (const change of changes) expect(await send(...change)).toMatch(/^403 .*This server is read-only/s);
  expect(await readPackument(url, "a")).toMatchObject({ "dist-tags": { latest: "1.0.0" } });
  expect(await send("POST /-/rookery/v1/resolve", { root: "a" })).toMatch(/^200/);
  expect(await send("POST /-/npm/v1/security/advisories/bulk", { a: ["1.0.0"] })).toMatch(/^200/);
  expect(await send("PUT /-/user/org.couchdb.user:ann", { password: PASSWORD })).toMatch(/^201/);
  expect(await send("POST /-/rookery/v1/admin/blocks", { spec: "a", reason: "Malware" })).toMatch(/^201/);
});
