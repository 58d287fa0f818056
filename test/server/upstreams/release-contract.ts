// What must hold of a released name, whichever database keeps the catalog.
import { expect, test } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { bundleTarball } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { download, publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { ADMIN, send, statusOf } from "../../support/shared-catalog.js";

export async function unpublishAll(url: string, name: string): Promise<void> {
  const { _rev } = (await (await send(url, `GET /${name}`)).json()) as { _rev: string };
  expect(await statusOf(url, `DELETE /${name}/-rev/${_rev}`)).toBe(200);
}

export function testNameRelease(newPlace: () => Promise<Partial<ServerOptions>> | Partial<ServerOptions>): void {
  test("a released name is its upstream's on every server, and its numbers stay taken", async () => {
    const registry = await startRegistry({ "/left-pad": packument({ "9.0.0": {} }) });
    const options = { ...(await newPlace()), upstream: { name: "public", url: registry.url } };
    const [one, other] = [await startTestServer(options), await startTestServer(options)];
    const release = `DELETE ${ADMIN}/names/left-pad`;
    const manifest = { name: "left-pad", version: "1.0.0", publishConfig: { access: "restricted" } };
    expect(await statusOf(one.url, release)).toBe(404);
    const tarball = await one.publish(manifest);
    expect(await statusOf(one.url, release)).toBe(409);
    await unpublishAll(one.url, "left-pad");
    expect(await statusOf(other.url, "GET /left-pad")).toBe(404);
    expect(registry.requests).toEqual([]);

    const released = { versions: ["1.0.0"], upstream: "public" };
    expect(await (await send(one.url, release)).json()).toEqual({ name: "left-pad", ...released, reservedFor: null });
    for (const { url } of [other, one]) {
      expect(Object.keys((await readPackument(url, "left-pad")).versions)).toEqual(["9.0.0"]);
    }
    expect(await (await send(one.url, `GET ${ADMIN}/audit?limit=1`)).json()).toMatchObject({
      entries: [{ user: "admin", action: "name.release", subject: "left-pad", detail: released }],
    });

    for (const name of ["left-pad", "Left-Pad"]) {
      const changed = { name, version: "1.0.0" };
      const refusal = await put(other.url, name, publishRequest(changed, bundleTarball(changed, { "new.js": "" })));
      expect(await refusal.json()).toMatchObject({ code: "VERSION_TAKEN" });
    }
    // The bundle that takes the name again has nothing of the old one's, such as its restriction.
    await other.publish({ name: "left-pad", version: "2.0.0" });
    expect(Object.keys((await readPackument(other.url, "left-pad")).versions)).toEqual(["2.0.0"]);
    await unpublishAll(other.url, "left-pad");
    expect(await statusOf(other.url, release)).toBe(200);
    expect((await put(other.url, "left-pad", publishRequest(manifest, tarball))).status).toBe(201);
    expect(await statusOf(other.url, "PUT /-/package/left-pad/dist-tags/old", "1.0.0")).toBe(200);
    await send(other.url, "POST /-/package/left-pad/access", { access: "public" });
    expect(await download(`${other.url}/left-pad/-/left-pad-1.0.0.tgz`)).toEqual(tarball);
  });
}
