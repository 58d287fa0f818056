import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { backUpState, restoreState } from "../../server/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";
import { ADMIN, statusOf } from "../support/shared-catalog.js";
import { testSignOn } from "../server/sign-on/contract.js";
import {
  ANN,
  listed,
  loginToken,
  OFTEN,
  PATIENCE,
  signOn,
  startProvider,
  startScene,
  trySignOn,
  userOf,
  works,
} from "../server/sign-on/support.js";

/** Past the 12 hours that logins last by default. The clock runs on from there. */
function skipADay(): void {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 86_400_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

async function endingOf(url: string): Promise<unknown> {
  return (await listed(url, "audit", "entries")).find(({ action }) => action === "identity.end")?.detail;
}

testSignOn(() => ({ data: temporaryFolder() }));

test("without a refresh token, logins expire", async () => {
  const { url } = await startScene(OFTEN, {}, false);
  const browser = await signOn(url);
  const token = await loginToken(url, browser);
  expect(await listed(url, "identities")).toMatchObject([{ state: "expiring" }]);
  skipADay();
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
  expect([await browser.isLoggedIn(), await endingOf(url)]).toEqual([false, { reason: "expired" }]);
  await loginToken(url, await signOn(url));
});

test("an administrator who is no longer allowed in stops being one, though the provider still says so", async () => {
  const rules = { oidcAllow: "groups=staff", oidcAdmin: "groups=ops", ...OFTEN };
  const { url, provider } = await startScene(rules, { groups: ["staff", "ops"] });
  await signOn(url);
  expect(await userOf(url, "ann")).toMatchObject({ admin: true });
  provider.people[1] = { ...ANN, groups: ["ops"] };
  await expect.poll(() => endingOf(url), PATIENCE).toEqual({ reason: "not-allowed" });
  expect(await userOf(url, "ann")).toMatchObject({ admin: false });
});

test("an outage logs nobody out and loses no rotated token, until the lifetime ends", async () => {
  const { url, provider, log } = await startScene(OFTEN);
  const token = await loginToken(url, await signOn(url));
  const failures = () => log.filter((line) => line.includes("cannot check a user")).length;
  for (const failing of [/^\/token/, /^\/me/]) {
    provider.failing = failing;
    await expect.poll(failures, PATIENCE).toBeGreaterThan(failures() + 2);
  }
  provider.failing = undefined;
  provider.people[1] = { ...ANN, email: "ann@new.example" };
  await expect.poll(() => userOf(url, "ann"), PATIENCE).toMatchObject({ email: "ann@new.example" });
  expect(await works(url, token)).toBe(true);

  provider.failing = /^/;
  await expect.poll(failures, PATIENCE).toBeGreaterThan(failures());
  skipADay();
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
  expect(await endingOf(url)).toEqual({ reason: "expired" });
});

test("a server that was stopped for long asks before it logs anybody out", async () => {
  const { server, settings, provider } = await startScene();
  const token = await loginToken(server.url, await signOn(server.url));
  await server.close();
  skipADay();
  provider.people[1] = { ...ANN, email: "ann@new.example" };
  const { url } = await startTestServer({ ...settings, data: server.data });
  await expect.poll(() => userOf(url, "ann"), PATIENCE).toMatchObject({ email: "ann@new.example" });
  expect(await works(url, token)).toBe(true);
});

test("a user whose claims no longer allow them is logged out, and a removed group does not come back", async () => {
  const rules = { ...OFTEN, oidcAllow: "groups=staff", oidcGroupsClaim: "groups" };
  const { url, provider } = await startScene(rules, { groups: ["staff", "old"] });
  const token = await loginToken(url, await signOn(url));
  expect(await statusOf(url, `DELETE ${ADMIN}/groups/old`)).toBe(200);
  provider.people[1] = { ...ANN, groups: ["old"] };
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
  expect(await endingOf(url)).toEqual({ reason: "not-allowed" });
  expect(await userOf(url, "ann")).toMatchObject({ groups: [] });
});

test("a provider that is down does not keep the server from starting, serving or stopping", async () => {
  const provider = await startProvider({ 1: ANN });
  provider.hanging = /^/;
  const waiting = await startTestServer(provider.options);
  await waiting.publish({ name: "a", version: "1.0.0" });
  await waiting.close();

  Object.assign(provider, { hanging: undefined, failing: /^/ });
  const { url } = await startTestServer(provider.options);
  expect(await statusOf(url, "GET /-/web/login/oidc")).toBe(503);
  provider.failing = undefined;
  await signOn(url);
});

test("a new provider is not sent the old one's tokens, and its subjects are other people", async () => {
  const { server, settings, log } = await startScene();
  const token = await loginToken(server.url, await signOn(server.url));
  await server.close();
  skipADay();
  const provider = await startProvider({ 1: ANN });
  const { url } = await startTestServer({ ...settings, ...provider.options, data: server.data });
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
  expect(await endingOf(url), log.join("")).toEqual({ reason: "expired" });
  expect((await trySignOn(url)).status).toBe(409);
});

test("a backup keeps identities and no refresh token, so restored logins expire", async () => {
  const { server, provider, settings } = await startScene();
  const token = await loginToken(server.url, await signOn(server.url));
  const [folder, data] = [join(temporaryFolder(), "backup"), temporaryFolder()];
  await backUpState({ data: server.data }, folder);
  const rows = readdirSync(join(folder, "rows")).map((file) => readFileSync(join(folder, "rows", file), "utf8"));
  expect(rows.join("")).not.toContain(provider.refreshTokens[0]);
  await restoreState({ data }, folder);

  const { url } = await startTestServer({ ...settings, ...OFTEN, data });
  expect(await listed(url, "identities")).toMatchObject([{ user: "ann", state: "expiring" }]);
  expect(await works(url, token)).toBe(true);
  skipADay();
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
});
