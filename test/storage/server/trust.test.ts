import { generateKeyPairSync, sign } from "node:crypto";
import { describe, expect, test } from "vitest";
import type { ServerSettings } from "../../../configuration/storage-settings.js";
import { integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";
import { at, download, open, SHASUM, status } from "./support.js";

const DAY_MS = 86_400_000;
const daysAgo = (days: number): string => new Date(Date.now() - days * DAY_MS).toISOString();

describe("minimumAge", () => {
  const ages = {
    "1.0.0": 30,
    "1.1.0": 20,
    "1.2.0": 1,
    "1.3.0": undefined,
    "2.0.0-beta.1": 9,
    "2.0.0-rc.1": 8,
    "2.0.0-beta.2": 1,
    "2.0.0": 1,
    "3.0.0": 30,
  };
  const metadata = {
    ...packument(Object.fromEntries(Object.keys(ages).map((version) => [version, {}]))),
    time: Object.fromEntries(Object.entries(ages).map(([version, days]) => [version, days && daysAgo(days)])),
    "dist-tags": { latest: "2.0.0", beta: "2.0.0-beta.2", old: "1.2.0", two: "2.0.0", three: "3.0.0" },
  };

  test("moves a tag back to what it most likely named before", async () => {
    const { url } = await startRegistry({ "/a": metadata });
    const listed = await open(url, { minimumAgeMs: 7 * DAY_MS }).list("a");
    expect(listed?.tags).toEqual({ latest: "1.1.0", beta: "2.0.0-beta.1", old: "1.1.0", two: "2.0.0", three: "3.0.0" });
  });

  test("passes over a version that is young or has no time, and says so", async () => {
    const { url } = await startRegistry({ "/a": metadata });
    const repository = await openIn(temporaryFolder(), [{ type: "server", url, minimumAge: "7d" }]);
    for (const spec of ["a", "a@^1", "a@latest"])
      expect(String((await repository.resolve(spec)).root.id)).toBe("a@1.1.0");
    await expect(repository.resolve("a@1.2.0")).rejects.toThrow("younger than minimumAge");
    await expect(repository.resolve(["a@two"])).rejects.toThrow("younger than minimumAge");
    await expect(repository.resolve({ dependencies: { a: "~1.3" } })).rejects.toThrow("no time of publication");
  });
});

describe("verifySignatures", () => {
  const integrity = integrityOf(Buffer.of(1));
  function signer(keyid: string, expires: string | null = null) {
    const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const key = { keyid, expires, key: publicKey.export({ type: "spki", format: "der" }).toString("base64") };
    const signed = (id: string, hash = integrity) => {
      const sig = sign("sha256", Buffer.from(`${id}:${hash}`), privateKey).toString("base64");
      return { integrity: hash, tarball: "/a.tgz", signatures: [{ keyid, sig }] };
    };
    return { key, signed };
  }
  const [current, retired, stranger] = [signer("current"), signer("retired", daysAgo(10)), signer("stranger")];
  const KEYS = "/-/npm/v1/keys";
  const metadataOf = (dist: object, time?: string) => ({
    ...packument({ "1.0.0": { dist } }),
    time: { "1.0.0": time },
  });
  const serve = (dist: object, time?: string) =>
    startRegistry({
      "/a": metadataOf(dist, time),
      "/a.tgz": status(200),
      [KEYS]: { keys: [current.key, retired.key] },
    });
  const verifying = (url: string, settings: Partial<ServerSettings> = {}, home?: string) =>
    open(url, { verifySignatures: true, ...settings }, home);
  const sha1 = `sha1-${Buffer.from(SHASUM, "hex").toString("base64")}`;

  test.for<[string, object, string?]>([
    ["a current key", current.signed("a@1.0.0")],
    ["a key that has expired since", retired.signed("a@1.0.0"), daysAgo(11)],
    ["a SHA-1", { ...current.signed("a@1.0.0", sha1), integrity: undefined, shasum: SHASUM }],
  ])("accepts %s", async ([, dist, time]) => {
    await expect(download(verifying((await serve(dist, time)).url), "a")).resolves.toBeDefined();
  });

  test.for<[string, object, string, string?]>([
    ["no signature", { integrity }, "no registry signature"],
    ["that of another version", current.signed("a@2.0.0"), "wrong"],
    ["that of another hash", { ...current.signed("a@1.0.0"), integrity: sha1 }, "wrong"],
    ["one that does not cover the hash in use", { ...current.signed("a@1.0.0", "md5-AA=="), shasum: SHASUM }, "wrong"],
    ["an unknown key", stranger.signed("a@1.0.0"), '"stranger"'],
    ["a key that had expired", retired.signed("a@1.0.0"), "expired", daysAgo(9)],
    ["an expired key and no time", retired.signed("a@1.0.0"), "expired"],
  ])("refuses %s", async ([, dist, reason, time]) => {
    const failure = { code: "INTEGRITY", message: expect.stringContaining(reason) };
    await expect(download(verifying((await serve(dist, time)).url), "a")).rejects.toMatchObject(failure);
  });

  test("trusts pinned keys alone", async () => {
    const { url, requests } = await serve(current.signed("a@1.0.0"));
    await expect(download(verifying(url, { keys: [stranger.key] }), "a")).rejects.toMatchObject({ code: "INTEGRITY" });
    await download(verifying(url, { keys: [{ key: current.key.key }] }), "a");
    expect(requests.map(({ path }) => path)).not.toContain(KEYS);
  });

  test("asks again for a new key, and keeps the keys for offline", async () => {
    const [{ url, routes }, home] = [await serve(current.signed("a@1.0.0")), temporaryFolder()];
    const storage = verifying(url, {}, home);
    await download(storage, "a");
    routes["/b"] = metadataOf(stranger.signed("b@1.0.0"));
    routes[KEYS] = { keys: [stranger.key] };
    await download(storage, "b");
    await storage.close();

    const listed = await verifying(url, { offline: true }, home).list("b");
    await expect(listed!.bundle("1.0.0").verify!()).resolves.toBeUndefined();
  });

  test("takes no keys from a mirror", async () => {
    const [primary, mirror] = [await startRegistry(), await serve(current.signed("a@1.0.0"))];
    primary.stop();
    await expect(download(verifying(primary.url, { mirror: at(mirror.url) }), "a")).rejects.toThrow(primary.url + KEYS);
  });

  test("fails a resolution rather than step back, but only for a version that is chosen", async () => {
    const { url, routes } = await serve({});
    routes["/a"] = packument({ "1.0.0": { dist: current.signed("a@1.0.0") }, "1.1.0": {} });
    const repository = await openIn(temporaryFolder(), [{ type: "server", url, verifySignatures: true }]);
    for (const root of ["a", { dependencies: { a: "^1" } }, { optionalDependencies: { a: "^1" } }]) {
      await expect(repository.resolve(root)).rejects.toMatchObject({ code: "INTEGRITY" });
    }
    expect(String((await repository.resolve("a@~1.0")).root.id)).toBe("a@1.0.0");
  });
});
