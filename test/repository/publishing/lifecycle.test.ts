import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundleTarball } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { A, openWith, sentTo } from "./support.js";

const EVENTS = ["prepublishOnly", "prepack", "prepare", "postpack", "publish", "postpublish"];
const LOGGING = Object.fromEntries(EVENTS.map((event) => [event, `echo ${event} >> ../log`]));

async function openScripted(fields: object = {}, files = {}) {
  const [registry, manifest] = [await startRegistry({ "/a": {} }), { ...A, scripts: LOGGING, ...fields }];
  const all = { "a/package.json": manifest, "a.tgz": bundleTarball(manifest), ...files };
  const { repository, cwd } = await openWith(all, { server: registry.url });
  const log = () => (existsSync(join(cwd, "log")) ? readFileSync(join(cwd, "log"), "utf8").trim().split("\n") : []);
  return { repository, registry, log };
}

test("publish runs a folder's scripts once, in npm's order, and pack runs its part", async () => {
  const { repository, log } = await openScripted();
  await repository.publish(["a", "./a"], { ownScripts: true });
  await repository.pack("a", { ownScripts: true });
  expect(log()).toEqual([...EVENTS, "prepack", "prepare", "postpack"]);
});

test("none runs for a tarball, when they are ignored, or for a program that did not ask", async () => {
  const { repository, log } = await openScripted();
  await repository.publish("a.tgz", { ownScripts: true });
  await repository.publish("a", { ownScripts: true, ignoreScripts: true });
  expect((await repository.publish("a"))[0]?.warnings).toEqual([expect.stringContaining(EVENTS.join(", "))]);
  expect(log()).toEqual([]);
});

test.for([
  [{}, { ".npmrc": "ignore-scripts=true" }],
  [{ rookery: { ignoreScripts: true } }, {}],
])("a setting can stop them: %j", async ([fields, files]) => {
  const { repository, log } = await openScripted(fields, files);
  await repository.publish("a", { ownScripts: true });
  expect(log()).toEqual([]);
});

test("publishes what the scripts made, with the manifest that they left", async () => {
  const scripts = { prepack: "echo built > built.js && cp ../next.json package.json", postpack: "rm built.js" };
  const { repository, registry } = await openScripted({ scripts }, { "next.json": { ...A, version: "1.1.0" } });
  const [bundle] = await repository.publish("a", { ownScripts: true });
  expect(bundle?.files).toEqual(["built.js", "package.json"]);
  expect(sentTo(registry)[0]["dist-tags"]).toEqual({ latest: "1.1.0" });
});

test.for([
  { event: "postpack", sent: 0, hint: "Nothing was published" },
  { event: "postpublish", sent: 1, hint: "a@1.0.0 is published" },
])("a failure of $event says whether the bundle is published", async ({ event, sent, hint }) => {
  const { repository, registry } = await openScripted({ scripts: { [event]: "exit 3" } });
  await expect(repository.publish("a", { ownScripts: true })).rejects.toMatchObject({
    code: "INSTALL_SCRIPT_FAILED",
    hint: expect.stringContaining(hint),
  });
  expect(sentTo(registry)).toHaveLength(sent);
});
