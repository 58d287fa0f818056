import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import { expect, test } from "vitest";
import { SavedToken } from "../../configuration/npm/saved-token.js";
import { ENCODINGS, temporaryFolder } from "../support/bundles.js";
import { A, B, C, configure } from "./configure.js";

const HOST = "//127.0.0.1:0";
const base64 = (text: string) => Buffer.from(text).toString("base64");

test("npm's variables win over the project's file, that over the user's, and that over the global one", async () => {
  const routes = (url: string, ...scopes: string[]) => scopes.map((scope) => `@${scope}:registry=${url}`).join("\n");
  const { server } = await configure({
    env: { NPM_CONFIG_REGISTRY: A },
    folder: "src",
    files: {
      ".npmrc": `registry=${B}\n${routes(A, "a")}`,
      "src/.npmrc": routes(C, "a"),
      "home/.npmrc": routes(B, "a", "b"),
      "etc/npmrc": routes(C, "a", "b", "c"),
    },
  });
  expect(server).toMatchObject({ url: { href: A }, readOnly: false });
  const urls = Object.fromEntries([...(server?.scopes ?? [])].map(([scope, { url }]) => [scope, url.href]));
  expect(urls).toEqual({ "@a": A, "@b": B, "@c": C });
});

test("a workspace takes its root's file, and a project that is none keeps its own", async () => {
  const member = (folder: string) => ({ [`${folder}/package.json`]: {}, [`${folder}/.npmrc`]: `registry=${B}` });
  const files = {
    "package.json": { workspaces: ["apps/*"] },
    ".npmrc": `registry=${A}`,
    ...member("apps/a"),
    ...member("b"),
  };
  expect((await configure({ files, folder: "apps/a" })).server?.url.href).toBe(A);
  expect((await configure({ files, folder: "b" })).server?.url.href).toBe(B);
});

test.for([
  [4, A],
  [5, B],
] as const)("a workspace pattern with %i negations", async ([count, url]) => {
  const files = {
    "package.json": { workspaces: [`a${"!(b)".repeat(count)}`] },
    ".npmrc": `registry=${A}`,
    "app/package.json": {},
    "app/.npmrc": `registry=${B}`,
  };
  expect((await configure({ files, folder: "app" })).server?.url.href).toBe(url);
});

test.for(["abc=", '"abc="', "'abc='", "abc= ; mine"])("logging out finds the token that is sent: %s", async (value) => {
  const files = { ".npmrc": `registry=${A}\n${HOST}/a/:_authToken=${value}\n` };
  expect((await configure({ files })).server?.authorization).toBe("Bearer abc=");
  expect(new SavedToken(join(temporaryFolder(files), ".npmrc"), new URL(A)).read()).toBe("abc=");
});

test.for(Object.entries(ENCODINGS))("an .npmrc with %s", async ([, encode]) => {
  const files = { ".npmrc": encode(`registry = ${A} ; ours\n# login\n${HOST}/a/:_authToken=\${NPM_TOKEN}\n`) };
  const { server } = await configure({ files, env: { NPM_TOKEN: "npm's" } });
  expect(server).toMatchObject({ url: { href: A }, authorization: "Bearer npm's" });
});

test.for([
  [`${HOST}/:_authToken=wide\n${HOST}/a:_authToken=near`, "Bearer near"],
  [`${HOST}/:_auth=${base64("me:pw")}`, `Basic ${base64("me:pw")}`],
  [`${HOST}/a/:username=me\n${HOST}/a/:_password="${base64("pä:w")}"`, `Basic ${base64("me:pä:w")}`],
  [`${HOST}/a/:_authToken=x\${UNSET?}`, "Bearer x"],
  [`${HOST}/a/:_authToken=\${UNSET}`, undefined],
  [`${HOST}/a/b/:_authToken=deeper\n${HOST}/ab/:_authToken=beside\n//127.0.0.1/:_authToken=port`, undefined],
] as const)("a server that we name logs in by %j", async ([npmrc, authorization]) => {
  const { server } = await configure({ options: { server: A }, files: { "home/.npmrc": npmrc } });
  expect(server?.authorization).toBe(authorization);
});

test("scoped registries have their own logins, and give way to --server alone", async () => {
  const files = { ".npmrc": `@acme:registry=${B}\n${HOST}/b/:_authToken=b` };
  const standing = await configure({ files, env: { ROOKERY_SERVER: A, ROOKERY_TOKEN: "a" } });
  expect(standing.server?.scopes).toEqual(new Map([["@acme", { url: new URL(B), authorization: "Bearer b" }]]));
  expect((await configure({ files, options: { server: A } })).server?.scopes).toBeUndefined();
});

test("a registry with an unset variable is refused by name", async () => {
  const failure = configure({ files: { ".npmrc": `registry=${A}\${FEED}` } });
  await expect(failure).rejects.toThrow(/registry needs the variable FEED, which is not set \(.*npmrc\)/);
});

test("npm's proxy wins over the usual variables", async () => {
  const env = { HTTP_PROXY: "127.0.0.1:0", https_proxy: B, NO_PROXY: "a.test, b.test" };
  const npmrc = `https-proxy=${C}\nnoproxy[]=c.test\nnoproxy[]=d.test\nstrict-ssl=false`;
  expect((await configure({ env })).server?.network).toEqual({
    httpProxy: "http://127.0.0.1:0",
    httpsProxy: B,
    noProxy: "a.test,b.test",
    strictSsl: true,
  });
  expect((await configure({ env, files: { ".npmrc": npmrc } })).server?.network).toEqual({
    httpProxy: C,
    httpsProxy: C,
    noProxy: "c.test,d.test",
    strictSsl: false,
  });
});

test("certificates come from cafile, or else from ca", async () => {
  const [first = "", second = ""] = rootCertificates;
  const inline = `ca[]=${JSON.stringify(second)}\ncafile=~/ca.pem`;
  const caOf = async (files: object) =>
    (await configure({ files: { ".npmrc": inline, ...files } })).server?.network?.ca;
  expect(await caOf({})).toEqual([second]);
  expect(await caOf({ "home/ca.pem": `${first}\n${second}`.replaceAll("\n", "\r\n") })).toEqual([first, second]);
  await expect(caOf({ "home/ca.pem": "text" })).rejects.toThrow("holds no certificate");
});

test("npm's own npmrc is the weakest, and may say where the global one is", async () => {
  const npm = temporaryFolder({
    "lib/npm/bin/npm-cli.js": "",
    "lib/npm/npmrc": `prefix=\${HOME}/built-in\nregistry=${C}\n@a:registry=${C}`,
  });
  symlinkSync(join(npm, "lib/npm/bin/npm-cli.js"), join(npm, "npm"));
  const files = { "home/built-in/etc/npmrc": `registry=${A}`, "home/mine/etc/npmrc": `registry=${B}` };
  const serverWith = async (more: object) =>
    (await configure({ env: { PATH: npm }, files: { ...files, ...more } })).server;

  expect(await serverWith({})).toMatchObject({ url: { href: A }, scopes: new Map([["@a", { url: new URL(C) }]]) });
  expect((await serverWith({ "home/.npmrc": "prefix=~/mine" }))?.url.href).toBe(B);
  expect((await serverWith({ ".npmrc": "globalconfig=~/mine/etc/npmrc" }))?.url.href).toBe(B);
});

test("a login or certificate that cannot be used is named in a warning, without its value", async () => {
  const warnings: string[] = [];
  const npmrc = `_authToken=secret\n${HOST}/:certfile=absent.pem\n${HOST}/:keyfile=package.json\nkey=secret`;
  const options = { onWarning: (message: string) => warnings.push(message) };
  const { network } = await configure({ options, files: { ".npmrc": npmrc } });
  expect([network.certificateFor?.(new URL(A)), network.certificateFor?.(new URL(B))]).toEqual([undefined, undefined]);
  expect(warnings.map((warning) => warning.split(" is ignored")[0])).toEqual([
    "_authToken",
    `${HOST}/:certfile`,
    "key",
  ]);
  expect(warnings.join()).not.toContain("secret");
});

test.for(["fetch-retries=many", "fetch-retry-factor=-1", "fetch-timeout=1s", "maxsockets=0", "local-address=here"])(
  "%s is refused by name",
  async (line) => {
    await expect(configure({ files: { ".npmrc": line } })).rejects.toThrow(`${line.split("=")[0]} must be`);
  },
);
