import { rootCertificates } from "node:tls";
import { expect, test } from "vitest";
import { ENCODINGS, type Files } from "../support/bundles.js";
import { A, B, C, configure } from "./configure.js";

const YARN = ".yarnrc.yml";
const USERS_YARN = `home/${YARN}`;
const BUN = "bunfig.toml";
const BASIC = `Basic ${Buffer.from("me:pw").toString("base64")}`;
const env = { TOKEN: "t", EMPTY: "", PASSWORD: "pw" };
const yarn = (rest: string) => ({ [YARN]: `npmRegistryServer: ${A}\n${rest}` });

test.for<[Files, string | undefined]>([
  [yarn("npmAuthToken: 0123"), "Bearer 0123"],
  [yarn("npmAuthToken: ${TOKEN}"), "Bearer t"],
  [yarn("npmAuthToken: ${EMPTY:-${TOKEN}}${EMPTY-x}${UNSET-y}"), "Bearer ty"],
  [yarn("npmAuthToken: x${UNSET}"), undefined],
  [yarn("npmAuthIdent: me:${PASSWORD}"), BASIC],
  [{ ...yarn(""), [USERS_YARN]: `npmRegistries: { "//127.0.0.1:0/a": { npmAuthToken: t } }` }, "Bearer t"],
  [{ ...yarn("npmAuthToken: ${UNSET-}"), "home/.npmrc": "//127.0.0.1:0/a/:_authToken=t" }, "Bearer t"],
  [{ ...yarn(""), [USERS_YARN]: "npmAuthToken: public" }, undefined],
  [{ ...yarn(""), [USERS_YARN]: `npmRegistryServer: ${B}\nnpmAuthToken: b` }, undefined],
  [{ ...yarn(""), ".npmrc": `registry=${B}` }, undefined],
  [{ ".yarnrc": `registry "${A}"` }, undefined],
  [{ [BUN]: `[install]\nregistry = { url = "${A}", token = "$TOKEN" }` }, "Bearer t"],
  [{ [BUN]: `install.registry = "${A.replace("//", "//me:pw@")}"` }, BASIC],
  [{ "home/.bunfig.toml": `[install.registry]\nurl = "${A}"\nusername = "me"\npassword = "$PASSWORD"` }, BASIC],
  [{ [BUN]: `install.registry = "${A}"`, "home/.bunfig.toml": 'install.registry.token = "public"' }, undefined],
  [{ "pnpm-workspace.yaml": `registry: ${A}` }, undefined],
])("the registry of %j logs in with %j", async ([files, authorization]) => {
  expect((await configure({ files, env })).server).toMatchObject({ url: { href: A }, authorization });
});

test.for<[Files, (string | undefined)[]]>([
  [
    {
      [YARN]: `npmScopes:\n  x: { npmRegistryServer: "${B}", npmAuthToken: x }\n  y: { npmRegistryServer: "${B}", npmAuthToken: y }`,
    },
    ["Bearer x", "Bearer y"],
  ],
  [
    {
      [YARN]: `npmScopes:\n  x: { npmRegistryServer: "${B}" }\n  y: { npmRegistryServer: "${B}" }`,
      [USERS_YARN]: "npmScopes: { x: { npmAuthToken: elsewhere } }",
    },
    [undefined, undefined],
  ],
  [{ [BUN]: `[install.scopes]\nx = { url = "${B}", token = "b" }\n"@y" = "${B}"` }, ["Bearer b", "Bearer b"]],
  [{ "pnpm-workspace.yaml": `registries: { default: "${A}", "@x": "${B}", "@y": "${B}" }` }, [undefined, undefined]],
])("the scopes of %j", async ([files, [x, y]]) => {
  const { server } = await configure({ files });
  const at = (authorization: string | undefined) => ({ url: new URL(B), authorization });
  expect(Object.fromEntries(server?.scopes ?? [])).toEqual({ "@x": at(x), "@y": at(y) });
  expect(server?.authorization).toBeUndefined();
});

test("a token with no address is for npm's built-in registry", async () => {
  const { server } = await configure({ files: { [USERS_YARN]: "npmAuthToken: t" } });
  expect(server).toMatchObject({ readOnly: true, authorization: "Bearer t" });
});

test("npm's variables win, and the file's token stays behind", async () => {
  const { server } = await configure({ files: yarn("npmAuthToken: t"), env: { npm_config_registry: C } });
  expect(server).toMatchObject({ url: { href: C }, authorization: undefined });
});

test("a member takes its root's file, and the paths in it", async () => {
  const [ca = ""] = rootCertificates;
  const settings = yarn(`httpsCaFilePath: ca.pem\nhttpsProxy: ${C}\nenableStrictSsl: 0`);
  const files = { ...settings, "ca.pem": ca, "package.json": { workspaces: ["a"] }, "a/package.json": {} };
  const { server } = await configure({ files, folder: "a" });
  expect(server).toMatchObject({ url: { href: A }, network: { ca: [ca], httpsProxy: C, strictSsl: false } });
});

test.for(Object.entries(ENCODINGS))("files with %s", async ([, encode]) => {
  const files = { [YARN]: encode(`npmRegistryServer: ${A}\n`), [BUN]: encode(`[install.scopes]\nx = "${B}"\n`) };
  const { server } = await configure({ files });
  expect([server?.url.href, server?.scopes?.get("@x")?.url.href]).toEqual([A, B]);
});

test.for<[Files, RegExp]>([
  [{ [YARN]: "npmRegistryServer: ${FEED}" }, /registry needs the variable FEED, which is not set \(.*yarnrc\.yml\)/],
  [{ [YARN]: "npmScopes: [a]" }, /yarnrc\.yml: npmScopes must be an object/],
  [{ [YARN]: 'npmAuthToken: "secret' }, /yarnrc\.yml:2:1: not valid YAML/],
  [{ [BUN]: 'install.registry.token = "secret' }, /bunfig\.toml:1:\d+: not valid TOML/],
])("%j is refused without showing a token", async ([files, message]) => {
  const failure = configure({ files });
  await expect(failure).rejects.toThrow(message);
  await expect(failure).rejects.not.toThrow("secret");
});
