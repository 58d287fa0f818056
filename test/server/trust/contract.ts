// What must hold of trusts and provenance, whichever database keeps them.
import { expect, test } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { bundleTarball } from "../../support/bundles.js";
import { publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { addTrust, call, exchange, PREDICATE, provenanceOf, requestWith, startIssuer, SUBJECT } from "./support.js";

export function testTrusts(newPlace: () => Promise<Partial<ServerOptions>> | Partial<ServerOptions>): void {
  test("a job publishes with provenance on any process, until its trust is removed on another", async () => {
    const place = await newPlace();
    const [one, other, issuer] = [await startTestServer(place), await startTestServer(place), await startIssuer()];
    const { id } = (await addTrust(one.url, "@acme/*", issuer.url)).json;
    expect((await addTrust(other.url, "@acme", `${issuer.url}/`)).json.id).toBe(id);
    const { token } = (await exchange(one.url, "@acme/a", await issuer.sign())).json;
    const manifest = { name: "@acme/a", version: "1.0.0" };
    const tarball = bundleTarball(manifest);
    const bundle = provenanceOf(manifest, tarball);
    expect((await put(other.url, "@acme/a", requestWith(manifest, tarball, bundle), token)).status).toBe(201);

    const path = "/-/npm/v1/attestations/@acme%2fa@1.0.0";
    expect((await readPackument(other.url, "@acme/a")).versions["1.0.0"]).toMatchObject({
      _npmUser: { name: `ci:${id}`, trustedPublisher: { id, issuer: issuer.url, subject: SUBJECT } },
      maintainers: [{ name: "admin" }],
      dist: { attestations: { url: other.url + path, provenance: { predicateType: PREDICATE } } },
    });
    expect((await call(other.url, `GET ${path}`)).json).toEqual({
      attestations: [{ predicateType: PREDICATE, bundle }],
    });

    expect((await call(one.url, `DELETE /-/rookery/v1/admin/trusts/${id}`)).status).toBe(200);
    const next = publishRequest({ name: "@acme/a", version: "1.0.1" });
    for (const { url } of [one, other]) expect((await put(url, "@acme/a", next, token)).status).toBe(401);
    const job = { user: `ci:${id}`, detail: { issuer: issuer.url, job: SUBJECT } };
    expect((await call(one.url, "GET /-/rookery/v1/admin/audit?limit=4")).json.entries).toMatchObject([
      { user: "admin", action: "trust.remove", subject: "@acme" },
      { ...job, action: "publish", subject: "@acme/a@1.0.0" },
      { ...job, action: "trust.exchange", subject: "@acme/a" },
      { user: "admin", action: "trust.add", subject: "@acme" },
    ]);
  });
}
