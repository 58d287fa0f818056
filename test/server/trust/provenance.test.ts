import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { checkProvenance } from "../../../bundle/archive/provenance.js";
import { readArchive } from "../../../bundle/archive/read.js";
import { backUpState, restoreState } from "../../../server/index.js";
import { publishDocument } from "../../../storage/server/upload.js";
import { bundleTarball, streamOf, temporaryFolder } from "../../support/bundles.js";
import { publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { addTrust, call, PREDICATE, provenanceOf, requestWith } from "./support.js";

const MANIFEST = { name: "a", version: "1.0.0" };
const TARBALL = bundleTarball(MANIFEST);
const BUNDLE = provenanceOf(MANIFEST, TARBALL);
const SERVED = { attestations: [{ predicateType: PREDICATE, bundle: BUNDLE }] };
const READ = "GET /-/npm/v1/attestations/a@1.0.0";

test("provenance that is not about this name, version and tarball publishes nothing", async () => {
  const { url } = await startTestServer();
  for (const [provenance, reason] of [
    [provenanceOf({ name: "b", version: "1.0.0" }, TARBALL), 'is about "pkg:npm/b@1.0.0"'],
    [provenanceOf({ name: "a", version: "1.0.1" }, TARBALL), 'is about "pkg:npm/a@1.0.1"'],
    [provenanceOf(MANIFEST, bundleTarball(MANIFEST, { more: "x" })), "other bytes"],
    [provenanceOf(MANIFEST, TARBALL, { subject: [] }), "has 0 subjects"],
    [provenanceOf(MANIFEST, TARBALL, { predicateType: 1 }), "no in-toto statement"],
    [{ ...BUNDLE, padding: "x".repeat(1024 * 1024) }, "is larger than"],
    ["", "no Sigstore bundle"],
  ] as const) {
    const { status, json } = await call(url, "PUT /a", requestWith(MANIFEST, TARBALL, provenance));
    expect([status, json.error]).toEqual([400, expect.stringContaining(reason)]);
  }
  const short = await call(url, "PUT /-/rookery/v1/bundles/a/1.0.0?provenance=100000", TARBALL);
  expect(short.json.error).toContain("ends before its tarball");
  expect((await call(url, "GET /a")).status).toBe(404);
});

test("it has the bundle's rights, is in a backup with the trusts, and goes with its version", async () => {
  const { url, data, addUser } = await startTestServer();
  const head = Buffer.from(JSON.stringify(BUNDLE));
  const upload = `PUT /-/rookery/v1/bundles/a/1.0.0?access=restricted&provenance=${head.length}`;
  expect((await call(url, upload, Buffer.concat([head, TARBALL]))).status).toBe(201);
  const { json, headers } = await call(url, READ);
  expect([json, headers.get("cache-control")]).toEqual([SERVED, "private, no-cache"]);
  expect((await call(url, READ, undefined, await addUser("stranger"))).json.code).toBe("BUNDLE_NOT_FOUND");

  const trust = (await addTrust(url, "a", "https://ci.example")).json;
  const [backup, restored] = [join(temporaryFolder(), "backup"), temporaryFolder()];
  await backUpState({ data }, backup);
  await restoreState({ data: restored }, backup);
  const second = await startTestServer({ data: restored });
  expect((await call(second.url, READ)).json).toEqual(SERVED);
  expect((await call(second.url, "GET /-/rookery/v1/admin/trusts")).json.trusts).toEqual([trust]);

  await call(url, `DELETE /a/-rev/${(await call(url, "GET /a")).json._rev}`);
  expect((await call(url, READ)).status).toBe(404);
  expect((await put(url, "a", publishRequest(MANIFEST, TARBALL))).status).toBe(201);
  expect((await call(url, READ)).json.error).toContain("has no attestations");
});

test("a published version gains no provenance, and its publisher is told", async () => {
  const { url } = await startTestServer();
  await put(url, "a", publishRequest(MANIFEST, TARBALL));
  const { status, headers } = await put(url, "a", requestWith(MANIFEST, TARBALL, BUNDLE));
  expect([status, headers.get("npm-notice")]).toEqual([200, expect.stringContaining("was not kept")]);
  expect((await readPackument(url, "a")).versions["1.0.0"]!.dist).not.toHaveProperty("attestations");
});

test("our client carries it in npm's request too, as it does to other registries", async () => {
  const { url } = await startTestServer();
  const archive = await readArchive(streamOf(TARBALL), { origin: "the test's tarball" });
  const path = join(temporaryFolder({ "a.tgz": TARBALL }), "a.tgz");
  const provenance = checkProvenance(JSON.stringify(BUNDLE), archive);
  const body = publishDocument({ ...archive, path, provenance }, "latest", new URL(url));
  const sent = await buffer(Readable.from(body.content()));
  expect([sent.length, (await call(url, "PUT /a", sent)).status]).toEqual([body.length, 201]);
  expect((await call(url, READ)).json).toEqual(SERVED);
});
