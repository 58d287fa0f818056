import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { isolated, ROOKERY } from "../../bench/harness/peers.js";
import { ANN, OFTEN, PATIENCE, read, startProvider, works } from "../server/sign-on/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { openTestHandler, serveApp } from "../support/mount.js";
import { ADMIN_TOKEN } from "../support/server.js";
import { Visitor } from "./visitor.js";

/** Another site to the browser, so that the rules for cookies and forms hold as they do in earnest. */
const PROVIDER_HOST = "localhost";

/** A private server without passwords, mounted under a path. */
async function startScene() {
  const provider = await startProvider({ 1: { ...ANN, groups: ["ops"] } }, { host: PROVIDER_HOST });
  const rules = { private: true, oidcOnly: true, oidcGroupsClaim: "groups", oidcAdmin: "groups=ops", ...OFTEN };
  const handler = await openTestHandler({ ...provider.options, ...rules });
  const url = `${await serveApp(express().use("/tools/registry", handler))}/tools/registry`;
  const visitor = await Visitor.of({ url }, { alsoAt: [provider.url] });
  async function logInAtProvider(subject: string): Promise<void> {
    await visitor.page.getByLabel("Subject").fill(subject);
    await visitor.press("Continue");
  }
  return { provider, url, visitor, logInAtProvider };
}

test("a visitor signs on, lands where they were going, and is out once the provider forgets them", async () => {
  const { provider, visitor, logInAtProvider } = await startScene();
  await visitor.open("account");
  await visitor.follow("Log in with single sign-on");
  await logInAtProvider("a stranger");
  await visitor.sees("You are not logged in", "access_denied");
  await visitor.follow("Try again");
  await logInAtProvider("1");
  await visitor.sees("Logged in as ann, an administrator", "Member of ops");
  expect(await visitor.text()).not.toMatch(/password/i);

  delete provider.people[1];
  await expect.poll(() => visitor.open("account").then(() => visitor.text()), PATIENCE).toContain("single sign-on");
  await visitor.main.getByText("Use a token").click();
  await visitor.main.getByLabel("Username").fill("admin");
  await visitor.main.getByLabel("Token").fill(ADMIN_TOKEN);
  await visitor.press("Log in", visitor.main);
  await visitor.sees("Logged in as admin");
});

test.for([
  { client: "npm", command: ["npm", "login", "--no-browser", "--registry"] },
  { client: "rookery", command: [process.execPath, ROOKERY, "login", "--browser", "--server"] },
])("$client login goes through the provider", async ({ command: [program = "", ...args] }) => {
  const { provider, url, visitor, logInAtProvider } = await startScene();
  const home = temporaryFolder();
  const child = spawn(program, [...args, `${url}/`], {
    cwd: home,
    env: { ...isolated(home, `${url}/`), BROWSER: "true" },
  });
  onTestFinished(() => void child.kill());
  const ended = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const address = /http\S+\/login\/cli\/\S+(?=\n)/;
  await expect.poll(() => output, { timeout: 60_000 }).toMatch(address);

  await visitor.page.goto(String(address.exec(output)));
  await visitor.follow("Log in with single sign-on");
  await logInAtProvider("1");
  await visitor.press("Approve as ann");
  expect(await ended, output).toEqual([0, null]);
  const token = /_authToken="?([^"\s]+)/.exec(readFileSync(join(home, ".npmrc"), "utf8"))?.[1] ?? "";
  expect(await read(url, "GET /-/whoami", undefined, token)).toEqual({ username: "ann" });
  delete provider.people[1];
  await expect.poll(() => works(url, token), PATIENCE).toBe(false);
});
