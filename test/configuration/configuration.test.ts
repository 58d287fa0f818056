import { generateKeyPairSync } from "node:crypto";
import { homedir } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { toParameters } from "../../configuration/to-parameters.js";
import { SETTING_KEYS, variableOf } from "../../server/settings/table.js";
import { ENCODINGS, temporaryFolder } from "../support/bundles.js";
import { A, B, C, configure, FILE } from "./configure.js";

const { publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const key = publicKey.export({ type: "spki", format: "der" }).toString("base64");
const pem = publicKey.export({ type: "spki", format: "pem" });

test("the storages are params, local and server by default", async () => {
  const { storages, cwd, limits } = await configure({ options: { home: "state" } });
  expect(limits).toEqual(DEFAULT_LIMITS);
  expect(storages).toMatchObject([
    { type: "params", name: "params", bundles: [], base: cwd },
    { type: "local", name: "local", root: join(cwd, "state/local/local") },
    { type: "server", name: "server", readOnly: true, offline: undefined },
  ]);
});

test("each source wins over those after it, setting by setting", async () => {
  const { server, origins, cwd } = await configure({
    options: { offline: true, parameters: { "server.offline": "false", "server.retries": "2" } },
    env: { ROOKERY_SERVER_RETRIES: "3", ROOKERY_SERVER_MINIMUM_AGE: "3", ROOKERY_ADMIN_TOKEN: "x", ROOKERY_HOST: "x" },
    files: { [FILE]: { server: A, parameters: { "server.minimumAge": "4d" } }, ".npmrc": `registry=${B}` },
  });
  expect(server).toMatchObject({ offline: true, retries: 2, minimumAgeMs: 180_000, url: { href: A } });
  expect(["offline", "retries", "minimumAge", "url"].map((name) => origins.get(`server.${name}`))).toEqual([
    "options",
    "parameters",
    "ROOKERY_SERVER_MINIMUM_AGE",
    join(cwd, FILE),
  ]);
});

test.for(Object.entries(ENCODINGS))("the nearest file counts, with paths from its folder: %s", async ([, encode]) => {
  const text =
    '{ // ours\n "storages": [{ "type": "params", "bundles": ["*.tgz"] }, { "type": "local", "root": "l" },]\n}';
  const root = temporaryFolder({ [FILE]: "broken", [`app/${FILE}`]: encode(text), "app/src/a.js": "" });
  const { storages } = await configure({ options: { cwd: join(root, "app/src") } });
  expect(storages).toMatchObject([{ bundles: ["*.tgz"], base: join(root, "app") }, { root: join(root, "app/l") }]);
});

test("a legacy code page is refused in a value, and harmless in a comment", async () => {
  const read = (text: string) => configure({ files: { [FILE]: Buffer.from(text, "latin1") } });
  await expect(read('{ "home": "café" }')).rejects.toThrow("neither UTF-8 nor UTF-16");
  expect((await read('{ "home": "cafe" } // café')).home).toMatch(/cafe$/);
});

test("the flat form nests, and a storage that appears twice is one object", async () => {
  const parameters = {
    storages: " [:params,[corp:server, :server] , :server,]",
    "corp.url": A,
    "params.bundles": "a.tgz; {b,c}/*.tgz;",
  };
  const { storages } = await configure({ options: { parameters } });
  const server = { name: "server" };
  expect(storages).toMatchObject([{ bundles: ["a.tgz", "{b,c}/*.tgz"] }, [{ name: "corp" }, server], server]);
  expect(storages.flat()[2]).toBe(storages[2]);
});

test.for([
  ["3d", 259_200_000],
  ["1.5 h", 5_400_000],
  ["90m", 5_400_000],
  [90, 5_400_000],
  ["0", 0],
] as const)("the minimum age %j", async ([minimumAge, ms]) => {
  const { server } = await configure({ options: { storages: [{ type: "server", url: A, minimumAge }] } });
  expect(server?.minimumAgeMs).toBe(ms);
});

test.for([[[key]], [[pem]], [[{ key, keytype: "ecdsa" }]], [`${key};`], [pem], [JSON.stringify({ keys: [{ key }] })]])(
  "keys in form %#",
  async ([keys]) => {
    const { server } = await configure({ options: { storages: [{ type: "server", url: A, keys }] } });
    expect(server?.keys).toEqual([{ key }]);
  },
);

describe("credentials", () => {
  const corp = { type: "server", name: "corp", url: A };
  const inFile = (storage: object) => ({ [FILE]: { storages: [{ type: "server", url: A, ...storage }] } });

  test.for([
    { name: "--server", options: { server: A }, sent: "ambient" },
    { name: "ROOKERY_SERVER", env: { ROOKERY_SERVER: A }, sent: "ambient" },
    { name: "a program's server", options: { storages: [{ type: "server", url: A }] }, sent: "ambient" },
    { name: "its own token", options: { storages: [{ type: "server", url: A, token: "own" }] }, sent: "own" },
    { name: "another storage", options: { storages: [corp] } },
    { name: "the only server, by --server", options: { server: B }, files: inFile(corp), sent: "ambient" },
    { name: "npm's default" },
    { name: "npm's registry", files: { ".npmrc": `registry=${A}` } },
    { name: "the file's server", files: inFile({ envAuth: true }) },
    { name: "a variable in the file", files: inFile({ token: "${CORP}" }), env: { CORP: "corp" }, sent: "corp" },
    { name: "an unset variable", files: inFile({ token: "${CORP}" }) },
  ])("with ROOKERY_TOKEN and $name", async ({ sent, env, ...setting }) => {
    const { server } = await configure({ ...setting, env: { ROOKERY_TOKEN: "ambient\n", ...env } });
    expect(server?.authorization).toBe(sent && `Bearer ${sent}`);
  });

  test("the token and mirror of one address do not follow --server to another", async () => {
    const files = inFile({ token: "for-a", mirror: C });
    const [same, other] = [
      await configure({ files, options: { server: A } }),
      await configure({ files, options: { server: B } }),
    ];
    expect(same.server).toMatchObject({ authorization: "Bearer for-a", mirror: { url: { href: C } } });
    expect(other.server).toMatchObject({ url: { href: B }, authorization: undefined, mirror: undefined });
  });
});

test("the parameters open the same view in other surroundings, and hold no secret", async () => {
  const corp = { name: "corp", type: "server", url: B, token: "secret", mirror: C, minimumAge: "36h" };
  const pinned = { ...corp, verifySignatures: true, keys: [{ key, keyid: "k", expires: "2030-01-01" }], retries: 0 };
  const storages = [
    { type: "params", bundles: ["a;b.tgz", "[ab].tgz"] },
    [pinned],
    { type: "local" },
    { type: "server" },
  ];
  const files = {
    ".npmrc": `registry=http://me:secret@127.0.0.1:0/a/\n@acme:registry=${C}\nproxy=http://me:secret@127.0.0.1:0`,
  };
  const here = await configure({ options: { storages, home: "state" }, files });
  const parameters = toParameters(here.storages);

  const there = await configure({
    options: { parameters },
    env: { ROOKERY_OFFLINE: "1", ROOKERY_SERVER: C, ROOKERY_TOKEN: "theirs" },
    files: { ".npmrc": `@other:registry=${B}`, [FILE]: { parameters: { "server.mirror": B, "server.minimumAge": 9 } } },
  });

  expect(parameters).toMatchObject({
    storages: "[:params, [corp:server], :local, :server]",
    "params.base": here.cwd,
    "corp.minimumAge": "36h",
    "server.url": A,
    "server.scopes": `@acme=${C}`,
  });
  expect(JSON.stringify(parameters)).not.toMatch(/secret|token/i);
  expect(toParameters(there.storages)).toEqual(parameters);
  expect(there.storages[0]).toEqual(here.storages[0]);
  expect(there.storages[3]).toMatchObject({ authorization: undefined });
});

test.for([
  { options: { storges: [] }, key: '"storges" (options)', meant: "storages" },
  { options: { limits: { file: 1 } }, key: '"limits.file"', meant: "limits.files" },
  { options: { storages: [{ type: "server", ulr: A }] }, key: '"server.ulr"', meant: "server.url" },
  { options: { parameters: { "sever.url": A } }, key: '"sever.url" (parameters)', meant: "server.url" },
  { options: { parameters: { bundles: "a" } }, key: '"bundles"', meant: "params.bundles" },
  { options: { parameters: { storages: "[:locl]" } }, key: '"locl"', meant: "local" },
  { env: { ROOKERY_OFLINE: "1" }, key: '"ROOKERY_OFLINE"', meant: "ROOKERY_OFFLINE" },
  { files: { [FILE]: { overides: {} } }, key: FILE, meant: "overrides" },
  { files: { [FILE]: { parameters: { "local.rot": "" } } }, key: '"local.rot"', meant: "local.root" },
])("names the unknown $key with the nearest right one", async ({ key, meant, ...setting }) => {
  const failure = { message: expect.stringContaining(key), hint: `Did you mean ${meant}?` };
  await expect(configure(setting)).rejects.toMatchObject(failure);
});

const cyclic: unknown[] = [];
cyclic.push(cyclic);
const flat = (key: string, value: string) => ({ parameters: { [key]: value } });
const mistakes: [string, object][] = [
  ['limits.files must be a whole number above 0, not "1e3"', flat("limits.files", "1e3")],
  ["server.url must be an HTTP or HTTPS address", flat("server.url", "me:secret@localhost:4873")],
  ["may hold no user, password", { server: "http://me:secret@127.0.0.1/" }],
  ["a character that no token has", flat("server.token", "secret\r\nx: y")],
  ['offline must be true or false, not "maybe"', flat("offline", "maybe")],
  ['must be a duration, not "3 months"', flat("server.minimumAge", "3 months")],
  ["no public key", flat("server.keys", "secret")],
  ["an address for each scope", flat("server.scopes", `acme=${A}`)],
  ['at character 9, needs "," or "]"', flat("storages", "[:local :server]")],
  ["at character 2, needs NAME:TYPE", flat("storages", "[local]")],
  ["at character 3, needs nothing more", flat("storages", "[]]")],
  ["nests more than 16 lists", flat("storages", "[".repeat(10_000))],
  ["nests more than 16 lists", { storages: cyclic }],
  ['has "local" twice', flat("storages", "[[:local], :local, :server]")],
  ['has "local" twice', flat("storages", "[:local, :local]")],
  ['has "local" twice', flat("storages", "[[:local, :params], :local, :server]")],
  [
    'storages[1] needs a name of its own: "server" is taken',
    { storages: [A, B].map((url) => ({ type: "server", url })) },
  ],
  ["storages[0] must be an object", { storages: [null] }],
  ["The storage corp has no address", flat("storages", "[corp:server]")],
  ["could mean any of a, b", { server: A, ...flat("storages", "[a:server, b:server]") }],
  ['cannot use the name "file"', flat("storages", "[file:local]")],
  ['cannot use the name "link"', { storages: [{ name: "link", type: "params" }] }],
  ["more than 4 of !(…)", flat("params.bundles", "!(a)".repeat(5))],
  ["no storage is a server", { server: A, storages: [] }],
];
test.for(mistakes)("refuses: %s", async ([reason, options]) => {
  const error = await configure({ options }).catch((error) => error);
  expect(error).toMatchObject({ code: "INVALID_CONFIGURATION", message: expect.stringContaining(reason) });
  expect(error.message).not.toContain("secret");
});

test("a tilde stands for the user's folder, also in a wildcard", async () => {
  const { home, storages } = await configure({
    options: { parameters: { home: "~/h", "params.bundles": "~/*.tgz;~a" } },
  });
  expect(home).toBe(join(homedir(), "h"));
  expect(storages[0]).toMatchObject({ bundles: [`${homedir()}/*.tgz`, "~a"] });
});

test("no storage takes a variable of the server for its own, whatever its name", async () => {
  const env = Object.fromEntries(SETTING_KEYS.map((key) => [variableOf(key), "of the server"]));
  const firstWords = new Set(SETTING_KEYS.map((key) => key.replace(/[A-Z].*/, "")));
  const names = [...firstWords].filter((name) => !["admin", "limits", "host"].includes(name));
  const storages = names.map((name) => ({ name, type: "server", url: A }));
  const { origins } = await configure({ options: { storages }, env });
  expect([...origins.values()].filter((origin) => origin in env)).toEqual([]);
});
