import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { tokenRow } from "../../server/accounts/tokens.js";
import { openEmbeddedDatabase } from "../../server/catalog/embedded.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { FormBrowser } from "../support/form-browser.js";
import { publishRequest, put, startTestServer, type TestServer } from "../support/server.js";

const OWN_TOKENS = "-/npm/v1/tokens";
const ALL_TOKENS = "-/rookery/v1/admin/tokens";
const NARROW = { limitedTo: ["@acme"], limitReads: true };

/** Gets a path, or posts `body` to it. */
function clientOf({ url }: TestServer, token: string) {
  return async (path: string, body?: object) => {
    const request = body && { method: "POST", body: JSON.stringify(body) };
    const response = await fetch(`${url}/${path}`, { ...request, headers: { authorization: `Bearer ${token}` } });
    const text = await response.text();
    return { status: response.status, text, json: () => JSON.parse(text) };
  };
}

test("a limit on reading holds on every way to read, and a limit without it leaves them open", async () => {
  const upstream = await startTestServer();
  await upstream.publish({ name: "far", version: "1.0.0" });
  const server = await startTestServer({ private: true, upstream: upstream.url });
  await server.publish({ name: "@acme/a", version: "1.0.0" });
  await server.publish({ name: "@acme-x/other", version: "1.0.0", dependencies: { "@acme/a": "1" } });
  const tokens = [await server.addUser("wide", { limitedTo: ["@acme"] }), await server.addUser("narrow", NARROW)];
  const [wide, narrow] = tokens.map((token) => clientOf(server, token));

  const pathsOf = (name: string) => [
    ...["", "/1.0.0", "/latest", `/-/${name.split("/").at(-1)}-1.0.0.tgz`].map((rest) => name + rest),
    ...["dist-tags", "visibility", "collaborators"].map((rest) => `-/package/${name}/${rest}`),
  ];
  // The first read of each path fills the response cache.
  for (const path of [...pathsOf("@acme-x/other"), ...pathsOf("far")]) {
    expect([path, (await wide(path)).status, (await narrow(path)).status]).toEqual([path, 200, 403]);
  }
  for (const path of pathsOf("@acme/a")) expect((await narrow(path)).status).toBe(200);
  expect((await narrow("absent")).json().error).toBe('This token may not read "absent": it reads only @acme');

  const resolve = async (name: string) =>
    (await narrow("-/rookery/v1/resolve", { root: { dependencies: { [name]: "1" } } })).status;
  expect([await resolve("@acme/a"), await resolve("@acme-x/other"), await resolve("far")]).toEqual([200, 403, 403]);
  for (const path of ["-/v1/search?text=", "-/v1/search?text=acme", "-/user/admin/package"]) {
    expect((await wide(path)).text).toContain("@acme-x/other");
    expect((await narrow(path)).text).toContain("@acme/a");
    expect((await narrow(path)).text).not.toContain("@acme-x/other");
  }

  const widePages = await new FormBrowser(server.url).logIn("wide", tokens[0]);
  const narrowPages = await new FormBrowser(server.url).logIn("narrow", tokens[1]);
  for (const path of ["/", "/search", "/search?q=othr", "/bundle/@acme/a/dependents"]) {
    expect((await widePages.get(path)).text, path).toContain("@acme-x/other");
    expect(await narrowPages.get(path)).toMatchObject({ status: 200, text: expect.not.stringContaining("acme-x") });
  }
  expect((await narrowPages.get("/resolve")).status).toBe(200);
  for (const rest of ["", "/versions", "/dependents", "/v/1.0.0/raw/package.json", "/v/1.0.0/graph"]) {
    expect((await narrowPages.get(`/bundle/@acme-x/other${rest}`)).status).toBe(403);
  }
});

test("a token passes its limit on reading on to each that it makes", async () => {
  const server = await startTestServer();
  const token = await server.addUser("dev", NARROW);
  const narrow = clientOf(server, token);
  expect((await narrow(OWN_TOKENS, { limitReads: false })).status).toBe(403);
  expect((await narrow(OWN_TOKENS, { packages: ["other"] })).status).toBe(403);
  await narrow(OWN_TOKENS, { packages_all: true });
  const browser = await new FormBrowser(server.url).logIn("dev", token);
  await browser.post("/account/tokens");
  const { loginUrl, doneUrl } = (await narrow("-/v1/login", {})).json();
  await browser.answer(loginUrl, "approve");
  await fetch(doneUrl);
  expect((await narrow(OWN_TOKENS)).json().objects).toMatchObject(Array(4).fill(NARROW));
});

test("the form, the route and the command set the limit, and each list says what a token can do", async () => {
  const server = await startTestServer();
  const token = await server.addUser("dev", { limitedTo: ["@acme/*"] });
  const browser = await new FormBrowser(server.url).logIn("dev", token);
  const admin = (command: string) =>
    rookery([...`admin token ${command} --server`.split(" "), server.url], { env: { ROOKERY_TOKEN: server.token } });
  await browser.post("/account/tokens", { only: "@acme/*", "limit-reads": "on" });
  await clientOf(server, token)(OWN_TOKENS, { scopes: ["acme/*"], limitReads: true, readonly: true });
  expect((await admin("create dev --only a --limit-reads")).stderr).toContain("It reads only a. It writes only a.");

  const rights = [
    { reads: "every bundle that is not restricted, and @acme", writes: "only @acme" },
    { reads: "only @acme", writes: "only @acme" },
    { reads: "only @acme", writes: "nothing" },
    { reads: "only a", writes: "only a" },
  ];
  expect((await clientOf(server, token)(OWN_TOKENS)).json().objects).toMatchObject(rights);
  const [page, table] = [(await browser.get("/account")).text, (await admin("list")).stdout];
  for (const { reads, writes } of rights) {
    expect(page).toContain(`Read ${reads}. Write ${writes}.`);
    expect(table).toMatch(new RegExp(`${reads} +${writes}`));
  }
  expect((await put(server.url, "@acme/a", publishRequest({ name: "@acme/a", version: "1.0.0" }), token)).ok).toBe(
    true,
  );
});

test("a limit that is empty, or can match nothing, makes no token", async () => {
  const server = await startTestServer();
  const admin = clientOf(server, server.token);
  const browser = await new FormBrowser(server.url).logIn("admin", server.token);
  for (const limits of [[], [""], ["*"], ["@*"], ["@*/*"], ["lint-*"], ["@acme/lint-*"], ["@acme/"], ["a@1"], ["-"]]) {
    const answers = [
      await admin(ALL_TOKENS, { user: "admin", limitedTo: limits }),
      await admin(OWN_TOKENS, { packages: limits }),
      await browser.post("/account/tokens", { only: `${limits.join()},` }),
    ];
    expect([limits, ...answers.map(({ status }) => status)]).toEqual([limits, 400, 400, 400]);
  }
  expect((await admin(OWN_TOKENS, { limitReads: true })).json().error).toContain("A limit on reading needs");
  expect((await admin(ALL_TOKENS)).json().tokens).toHaveLength(1);
});

test("a stored wildcard gains no rights, even through the tokens that it makes, and its list says so", async () => {
  const data = temporaryFolder();
  const database = await openEmbeddedDatabase(join(data, "catalog.db"));
  onTestFinished(() => database.destroy());
  const row = tokenRow("stored", "admin", { limitedTo: ["@acme/*"] }, "created");
  await database.insertInto("tokens").values(row).execute();
  const server = await startTestServer({ data });
  const stored = clientOf(server, "stored");

  expect((await stored(OWN_TOKENS, { packages: ["@acme/*"] })).status).toBe(403);
  const made = (await stored(OWN_TOKENS, {})).json();
  expect(made.writes).toBe("only @acme/* (a literal name, not a wildcard)");
  const request = publishRequest({ name: "@acme/a", version: "1.0.0" });
  for (const token of ["stored", made.token])
    expect((await put(server.url, "@acme/a", request, token)).status).toBe(403);
});
