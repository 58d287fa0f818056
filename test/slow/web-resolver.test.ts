import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { KEPT_QUESTIONS } from "../../server/web/graph/pasted/address.js";
import { questionOf } from "../../server/web/graph/pasted/question.js";
import { FormBrowser } from "../support/form-browser.js";
import { publishRequest, put, startTestServer } from "../support/server.js";

const OPTIONS = { prefer: "shared", dev: true } as const;
const SECRET = "s3cret";

/** A manifest that compresses badly, and that needs only `a`. */
function bulky(entries: number, seed = ""): string {
  const names = Array.from({ length: entries }, (_, at) => createHash("sha256").update(`${seed} ${at}`).digest("hex"));
  return JSON.stringify({ dependencies: { a: "1" }, overrides: Object.fromEntries(names.map((name) => [name, "1"])) });
}

test("an address opens in another process, with the rights of its reader", async () => {
  const first = await startTestServer();
  await put(first.url, "a", { ...publishRequest({ name: "a", version: "1.0.0" }), access: "restricted" });
  await first.publish({ name: "b", version: "1.0.0", dependencies: { a: "^5" } });
  const second = await startTestServer({ data: first.data, readOnly: true });
  const sharer = await new FormBrowser(second.url).logIn("admin", first.token);
  const reader = await new FormBrowser(first.url).logIn("admin", first.token);

  const small = { dependencies: { b: "1" }, rookery: { overrides: { a: "1" } }, scripts: { x: SECRET } };
  for (const manifest of [JSON.stringify(small), bulky(1400)]) {
    const answer = await sharer.post("/resolve", { manifest });
    expect(answer.location?.length).toBeLessThan(300);
    expect((await sharer.post("/resolve", { manifest })).location).toBe(answer.location);
    expect((await reader.follow(answer)).text).toContain("<h2>Resolved");
    expect((await new FormBrowser(first.url).follow(answer)).text).toContain("There is no bundle named a");
  }

  const { location } = await sharer.post("/resolve", { manifest: JSON.stringify(small), part: "ab.2" });
  const [, packed = ""] = /resolve\/(.*)\?part=ab\.2#answer$/.exec(location ?? "") ?? [];
  expect(gunzipSync(Buffer.from(packed, "base64url")).toString()).not.toContain(SECRET);
  expect((await reader.get(`/resolve/${packed}?why=a`)).text).toContain("1, overriding ^5");

  const pack = (text: string) => gzipSync(text).toString("base64url");
  const bomb = pack(JSON.stringify(questionOf("{}", OPTIONS)) + " ".repeat(5_000_000));
  for (const address of [packed.slice(0, -9), bomb, pack("[]"), "kept.%00"]) {
    const { status, text } = await reader.get(`/resolve/${address}`);
    expect([status, text]).toEqual([404, expect.stringMatching(/is damaged|no longer has/)]);
  }
  const tooLarge = pack(JSON.stringify({ ...OPTIONS, repeated: [], manifest: { x: "x".repeat(150_000) } }));
  expect((await reader.get(`/resolve/${tooLarge}`)).text).toContain("larger than 100 kB");
});

test("a peer clash says how to resolve in spite of it", async () => {
  const server = await startTestServer();
  await server.publish({ name: "a", version: "1.0.0" });
  await server.publish({ name: "a", version: "2.0.0" });
  await server.publish({ name: "b", version: "1.0.0", peerDependencies: { a: "1" } });
  const guest = new FormBrowser(server.url);
  const resolve = async (more: object) => {
    const manifest = JSON.stringify({ dependencies: { a: "2", b: "1" }, ...more });
    return (await guest.follow(await guest.post("/resolve", { manifest }))).text;
  };
  expect(await resolve({})).toContain("To resolve in spite of a peer clash");
  expect(await resolve({ rookery: { lenientPeers: true } })).toContain("<h2>Resolved");
});

test("anonymous visitors push out only each other's long manifests", async () => {
  const server = await startTestServer();
  const [user, guest] = [await new FormBrowser(server.url).logIn("admin", server.token), new FormBrowser(server.url)];
  const post = (browser: FormBrowser, seed: string) => browser.post("/resolve", { manifest: bulky(70, seed) });
  const [usersOwn, oldest] = [await post(user, "user"), await post(guest, "oldest")];
  // One more than it takes, as the first may be saved in the same millisecond as the oldest.
  for (let count = 0; count <= KEPT_QUESTIONS; count++) await post(guest, String(count));
  expect([(await guest.follow(usersOwn)).status, (await guest.follow(oldest)).status]).toEqual([200, 404]);
});
