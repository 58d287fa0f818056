import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { HttpClient } from "../../http/client.js";
import type { ListedKey } from "../../server/signing/keys.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";
import { RegistryClient } from "../../storage/server/registry-client.js";
import { SignatureChecker } from "../../storage/server/signatures.js";
import { temporaryFolder } from "../support/bundles.js";
import { packument, startRegistry } from "../support/registry.js";
import { readPackument, startTestServer } from "../support/server.js";

interface Pacote {
  manifest(spec: string, options: object): Promise<{ _signatures?: unknown[] }>;
}

/** The one inside the npm that is on the path. */
function loadPacote(): Pacote {
  const npm = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "npm"))
    .find((path) => existsSync(path));
  return createRequire(realpathSync(npm ?? "npm"))("pacote") as Pacote;
}

async function keysOf(url: string): Promise<ListedKey[]> {
  return ((await (await fetch(`${url}/-/npm/v1/keys`)).json()) as { keys: ListedKey[] }).keys;
}

async function claimOf(url: string, name: string) {
  const { versions, time } = await readPackument(url, name);
  const dist = versions["1.0.0"]?.dist as { integrity: string; signatures?: { keyid: string }[] };
  const publishedAt = (time as Record<string, string>)["1.0.0"];
  return { id: `${name}@1.0.0`, integrity: dist.integrity, signatures: dist.signatures, publishedAt };
}

function checkerOf(url: string): SignatureChecker {
  const http = new HttpClient({});
  onTestFinished(() => http.close());
  const access = { http, cache: new DiskMetadataCache(temporaryFolder()), offline: false };
  return new SignatureChecker(new RegistryClient({ url: new URL(url) }, undefined, access), undefined);
}

test("our client and pacote accept the signatures of published and upstream versions", async () => {
  const upstream = await startRegistry({ "/theirs": packument({ "1.0.0": {} }) });
  const server = await startTestServer({ upstream: upstream.url });
  await server.publish({ name: "ours", version: "1.0.0" });
  const keys = (await keysOf(server.url)).map((key) => ({
    ...key,
    pemkey: `-----BEGIN PUBLIC KEY-----\n${key.key}\n-----END PUBLIC KEY-----`,
  }));
  const options = { registry: server.url, cache: temporaryFolder(), verifySignatures: true };
  for (const name of ["ours", "theirs"]) {
    const claim = await claimOf(server.url, name);
    await checkerOf(server.url).check(claim);
    await expect(checkerOf(server.url).check({ ...claim, id: "other@1.0.0" })).rejects.toThrow(
      "wrong registry signature",
    );
    const manifest = await loadPacote().manifest(claim.id, {
      ...options,
      [`${server.url.slice(5)}/:_keys`]: keys,
    });
    expect(manifest._signatures).toHaveLength(1);
  }
});

test("after a rotation the new key signs, old signatures still pass, and both keys outlast a restart", async () => {
  const server = await startTestServer();
  await server.publish({ name: "ours", version: "1.0.0" });
  const before = await claimOf(server.url, "ours");
  const headers = { authorization: `Bearer ${server.token}` };
  expect((await fetch(`${server.url}/-/rookery/v1/admin/keys/rotate`, { method: "POST", headers })).ok).toBe(true);
  const after = await claimOf(server.url, "ours");
  const keys = await keysOf(server.url);
  expect(keys).toMatchObject([
    { keyid: after.signatures?.[0]?.keyid, expires: null },
    { keyid: before.signatures?.[0]?.keyid, expires: expect.any(String) as string },
  ]);
  await checkerOf(server.url).check(before);
  await checkerOf(server.url).check(after);
  await server.close();
  expect(await keysOf((await startTestServer({ data: server.data })).url)).toEqual(keys);
});
