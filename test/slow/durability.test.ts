import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Integrity } from "../../bundle/integrity.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../support/bundles.js";
import { spawnServe } from "../support/serve-process.js";
import { download, publishRequest, put, readPackument, startTestServer } from "../support/server.js";

const NAME = "acme.lint";

/** Publishes content that no other call has. The status is undefined if no answer came. */
async function publishNew(url: string, version: string) {
  const manifest = { name: NAME, version };
  const tarball = bundleTarball(manifest, { noise: randomBytes(20_000) });
  const response = await put(url, NAME, publishRequest(manifest, tarball)).catch(() => undefined);
  return { version, status: response?.status, integrity: integrityOf(tarball) };
}

/** The hash of each listed version's tarball, as a fresh server on the folder delivers it. */
async function survivors(data: string) {
  const packument = await readPackument((await startTestServer({ data })).url, NAME);
  const hashes: Record<string, string> = {};
  for (const [version, { dist }] of Object.entries(packument.versions)) {
    hashes[version] = integrityOf(await download(dist.tarball));
    expect(hashes[version]).toBe(dist.integrity);
  }
  return { hashes, latest: packument["dist-tags"].latest };
}

test("every acknowledged publish survives SIGKILL, and no other is half there", async () => {
  const data = temporaryFolder();
  const acknowledged: Record<string, string> = {};
  for (const [round, killAfter] of [1, 7, 20].entries()) {
    const server = spawnServe(["--data", data]);
    const url = await server.listening();
    let answers = 0;
    // Several writers, so that the kill finds publishes at every stage.
    const writers = [0, 1, 2, 3].map(async (writer) => {
      for (let patch = 0; ; patch++) {
        const { version, status, integrity } = await publishNew(url, `${round}.${writer}.${patch}`);
        if (status === undefined) return;
        expect(status).toBe(201);
        acknowledged[version] = integrity;
        if (++answers === killAfter) await server.stop("SIGKILL");
      }
    });
    await Promise.all(writers);
  }
  expect(Object.keys(acknowledged).length).toBeGreaterThanOrEqual(28);
  expect((await survivors(data)).hashes).toMatchObject(acknowledged);
});

test("through two processes, racing versions all land, and one version has one winner", async () => {
  const data = temporaryFolder();
  const urls = await Promise.all([0, 1].map(() => spawnServe(["--data", data]).listening()));
  const race = (versionOf: (index: number) => string) =>
    Promise.all(Array.from({ length: 16 }, (_, index) => publishNew(urls[index % 2], versionOf(index))));
  const [distinct, rivals] = await Promise.all([race((index) => `2.${index}.0`), race(() => "1.0.0")]);

  expect(distinct.map(({ status }) => status)).toEqual(Array(16).fill(201));
  expect(rivals.map(({ status }) => status).sort()).toEqual([201, ...Array(15).fill(409)]);
  const landed = [...distinct, ...rivals].filter(({ status }) => status === 201);
  expect(await survivors(data)).toEqual({
    hashes: Object.fromEntries(landed.map(({ version, integrity }) => [version, integrity])),
    latest: "2.15.0",
  });
});

test("a version whose blob cannot be stored is not listed, and can be published later", async () => {
  const server = await startTestServer({ onError: vi.fn() });
  const manifest = { name: NAME, version: "1.0.0" };
  const { hex } = Integrity.parse(integrityOf(bundleTarball(manifest)), NAME);
  const obstacle = join(server.data, "blobs", hex.slice(0, 2));
  writeFileSync(obstacle, "");
  expect((await put(server.url, NAME, publishRequest(manifest))).status).toBe(503);
  expect((await fetch(`${server.url}/${NAME}`)).status).toBe(404);
  rmSync(obstacle);
  expect((await put(server.url, NAME, publishRequest(manifest))).status).toBe(201);
});

test("a large upload that cannot be staged still gets its answer", async () => {
  const server = await startTestServer({ onError: vi.fn() });
  rmSync(join(server.data, "blobs"), { recursive: true });
  const manifest = { name: NAME, version: "1.0.0" };
  const tarball = bundleTarball(manifest, { noise: randomBytes(1_000_000) });
  const response = await put(server.url, NAME, publishRequest(manifest, tarball));
  expect(response.status).toBe(503);
  expect(await response.text()).not.toContain(server.data);
});
