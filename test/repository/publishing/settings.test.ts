import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { bundleTarball } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { A, openWith, sentTo } from "./support.js";

const startOther = () => startRegistry({ "/a": {}, "/@acme%2Fa": {} });

test.for([
  { tag: "rc", access: "restricted" },
  { publishConfig: { tag: "next", access: "public" }, tag: "next", access: "public" },
  {
    publishConfig: { tag: "next", access: "public" },
    options: { tag: "beta", access: "restricted" as const },
    tag: "beta",
    access: "restricted",
  },
])("an option wins over publishConfig, and that over npm's settings: $tag", async (row) => {
  const [registry, manifest] = [await startOther(), { ...A, publishConfig: row.publishConfig }];
  const files = {
    ".npmrc": "tag=rc\naccess=private\notp=${UNSET_OTP}",
    "a/package.json": manifest,
    "a.tgz": bundleTarball(manifest),
  };
  const { repository } = await openWith(files, { server: registry.url });
  for (const input of ["a", "a.tgz"]) await repository.publish(input, row.options);
  const expected = [{ [row.tag]: "1.0.0" }, row.access];
  expect(sentTo(registry).map((sent) => [sent["dist-tags"], sent.access])).toEqual([expected, expected]);
});

test("the registry of publishConfig gets its own token, and never another server's", async () => {
  const [usual, known, stranger] = [await startOther(), await startOther(), await startOther()];
  const files = {
    ".npmrc": `${known.url.slice("http:".length)}/:_authToken=known`,
    "1.tgz": bundleTarball({ ...A, publishConfig: { registry: known.url } }),
    "2.tgz": bundleTarball({ ...A, version: "2.0.0", publishConfig: { registry: stranger.url } }),
    "3.tgz": bundleTarball({ ...A, version: "3.0.0", publishConfig: { registry: usual.url } }),
  };
  const { repository } = await openWith(files, {}, { ROOKERY_SERVER: usual.url, ROOKERY_TOKEN: "usual" });
  await repository.publish(["1.tgz", "2.tgz", "3.tgz"]);

  const seen = [known, stranger, usual].map((registry) => [
    sentTo(registry).flatMap(({ versions }) => Object.keys(versions)),
    [...new Set(registry.requests.map(({ headers }) => headers.authorization))],
  ]);
  expect(seen).toEqual([
    [["1.0.0"], ["Bearer known"]],
    [["2.0.0"], [undefined]],
    [["3.0.0"], ["Bearer usual"]],
  ]);
});

test("a named server wins, then a scope's registry, then publishConfig.registry", async () => {
  const at = (path: string) => `http://127.0.0.1:1/${path}/`;
  const destination = async (publishConfig: object, npmrc: string, server?: string) => {
    const files = { ".npmrc": npmrc, "package.json": { ...A, name: "@acme/a", publishConfig } };
    const [bundle] = await (await openWith(files, { server })).repository.publish(".", { dryRun: true });
    return [bundle?.destination, ...bundle!.warnings];
  };
  const [plain, route] = [{ registry: at("plain") }, `@acme:registry=${at("route")}`];
  const both = { ...plain, "@acme:registry": at("scoped") };

  expect(await destination(both, route, at("named"))).toEqual([at("named")]);
  expect(await destination(both, route)).toEqual([at("scoped")]);
  expect(await destination(plain, route)).toEqual([at("route"), expect.stringContaining("publishConfig.registry")]);
  expect(await destination(plain, "")).toEqual([at("plain")]);
  expect(await destination({}, "")).toEqual([undefined]);
});

test("npm's dry-run setting sends nothing, unless an option says otherwise", async () => {
  const registry = await startOther();
  const { repository } = await openWith(
    { "package.json": A },
    { server: registry.url },
    { npm_config_dry_run: "true" },
  );
  expect(await repository.publish(".")).toMatchObject([{ dryRun: true }]);
  await repository.publish(".", { local: true });
  expect([registry.requests, await repository.listLocal()]).toEqual([[], []]);
  expect(await repository.publish(".", { dryRun: false })).toMatchObject([{ dryRun: false }]);
  expect(sentTo(registry)).toHaveLength(1);
});

test("pack writes no file under npm's dry-run setting, unless an option says otherwise", async () => {
  const { repository } = await openWith({ "package.json": A }, {}, { npm_config_dry_run: "true" });
  const forecast = await repository.pack(".");
  expect([forecast.dryRun, existsSync(forecast.path)]).toEqual([true, false]);
  expect(await repository.pack(".", { dryRun: false })).toEqual({ ...forecast, dryRun: false });
  expect(existsSync(forecast.path)).toBe(true);
});

test("names the settings that it does not obey", async () => {
  const manifest = {
    ...A,
    publishConfig: { otp: "1", name: "b", main: "package.json", tag: "next", "@b:registry": "x" },
  };
  const { repository } = await openWith({
    ".npmrc": "provenance=true\ndry-run=true\npack-destination=x",
    "package.json": manifest,
  });
  const keys = "a@1.0.0: Rookery ignores publishConfig.otp, publishConfig.name";
  expect((await repository.publish("."))[0]?.warnings).toEqual([keys, expect.stringMatching(/^provenance /)]);
  expect((await repository.pack(".")).warnings).toEqual([keys, expect.stringMatching(/^pack-destination /)]);
});

test.for([{ tag: "1.x" }, { tag: 5 }, { access: "secret" }, { registry: "ftp://x" }, "next"])(
  "refuses the publishConfig %j before it sends anything",
  async (publishConfig) => {
    const registry = await startOther();
    const files = { "a/package.json": A, "b/package.json": { ...A, name: "b", publishConfig } };
    const { repository } = await openWith(files, {}, { npm_config_registry: registry.url });
    await expect(repository.publish(["a", "b"])).rejects.toThrow("publishConfig");
    expect(registry.requests).toEqual([]);
  },
);
