// What must hold of single sign-on on two servers with one catalog, whichever database that is.
import { expect, test } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { startTestServer } from "../../support/server.js";
import { ADMIN, statusOf } from "../../support/shared-catalog.js";
import {
  ANN,
  listed,
  loginToken,
  OFTEN,
  PATIENCE,
  read,
  startScene,
  signOn,
  Traveller,
  userOf,
  works,
} from "./support.js";

export function testSignOn(newPlace: () => Promise<Partial<ServerOptions>> | Partial<ServerOptions>): void {
  test("two servers share a sign-on, take turns at its checks, and both drop a user who has left", async () => {
    const rules = { oidcGroupsClaim: "groups", oidcAdmin: "groups=ops", oidcLinkBy: "email", ...OFTEN } as const;
    const scene = await startScene({ ...(await newPlace()), ...rules }, { groups: ["ops", "web"] });
    const { provider, server, url, settings } = scene;
    const other = await startTestServer({ ...settings, publicUrl: url });
    const created = await server.addUser("ann", { groups: ["by-hand"] });

    const traveller = new Traveller();
    const callback = await traveller.visitProvider(url, "1");
    expect((await traveller.request(callback.replace(url, other.url))).status).toBe(303);
    const browser = traveller.browserAt(url);
    const token = await loginToken(url, browser);
    const { token: lasting } = await read(url, "POST /-/npm/v1/tokens", {}, token);
    expect(await userOf(url, "ann")).toMatchObject({ admin: true, groups: ["by-hand", "ops", "web"] });

    // Had both used one refresh token, the provider would have revoked the grant.
    await expect.poll(() => provider.refreshTokens.length, PATIENCE).toBeGreaterThan(5);
    provider.people[1] = { ...ANN, email: "ann@new.example", groups: ["api", "ops"] };
    const moved = { email: "ann@new.example", groups: ["api", "by-hand", "ops"] };
    await expect.poll(() => userOf(other.url, "ann"), PATIENCE).toMatchObject(moved);
    expect(await listed(url, "identities")).toMatchObject([{ user: "ann", subject: "1", state: "checked" }]);
    expect([await works(other.url, token), await works(other.url, lasting)]).toEqual([true, true]);

    delete provider.people[1];
    for (const each of [url, other.url]) await expect.poll(() => works(each, token), PATIENCE).toBe(false);
    for (const each of [url, other.url]) expect(await works(each, lasting)).toBe(false);
    expect(await browser.isLoggedIn()).toBe(false);
    expect(await read(url, "GET /-/whoami", undefined, created)).toEqual({ username: "ann" });
    expect(await statusOf(url, `GET ${ADMIN}/users`, undefined, created)).toBe(403);
    expect((await browser.post("/login", { username: "ann", password: created })).status).toBe(403);
    expect(await listed(url, "audit?limit=2", "entries")).toMatchObject([
      { user: "(sign-on)", action: "identity.end", subject: "ann", detail: { reason: "refused" } },
      { action: "user.role", detail: { admin: false } },
    ]);

    provider.people[1] = ANN;
    await signOn(url);
    for (const each of [url, other.url]) await expect.poll(() => works(each, lasting), PATIENCE).toBe(true);
    expect(await works(url, token)).toBe(false);
    for (const secret of provider.refreshTokens) expect(scene.log.join("")).not.toContain(secret);
  });
}
