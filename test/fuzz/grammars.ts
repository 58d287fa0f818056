// Generators of texts that are valid, or nearly always so.
import fc from "fast-check";
import { fixed, joined, json, listOf, oneOf, some } from "./combinators.js";

const number = oneOf("0", "1", "2", "10", "9007199254740991");
const label = oneOf("0", "rc", "1a", "01", "-", "9007199254740993");
export const version = joined(number, ".", number, ".", number, oneOf("", joined("-", listOf(label, ".")), "+build"));
const partial = oneOf(number, joined(number, ".", number), version);
export const name = joined(
  oneOf("", "@acme/"),
  oneOf("a", "acme.lint", "constructor"),
  oneOf("", "-cli", "-v4", "-v1.2"),
);
export const byName = (value: fc.Arbitrary<unknown>) => fc.dictionary(name, value, { maxKeys: 2 });

export const identifier = joined(name, oneOf("", joined("@", version)));

export const comparator = joined(oneOf("", "^", "~", ">=", "<", "=", "v"), partial);
export const npmRange = listOf(oneOf(listOf(comparator, " "), joined(partial, " - ", partial), "*", "1.x"), " || ");
const interval = joined(oneOf("[", "("), partial, oneOf("", joined(", ", partial)), oneOf("]", ")"));
const flatRange = listOf(oneOf(interval, comparator), " & ");
export const range = oneOf(npmRange, flatRange, joined("{", listOf(flatRange, " | "), "} & ", interval), "next", "{}");
export const spec = oneOf(identifier, joined(name, "@", range));

export const selector = joined(name, oneOf("", "@1", "@>=1 <3"));
export const override = joined(listOf(selector, ">"), oneOf("=", "@"), oneOf(comparator, "$a", "npm:b@1"));
export const taskName = joined(spec, "#", oneOf("check", "a b"));

const storage = joined(oneOf("", "corp", "b-2"), ":", oneOf("params", "local", "server"));
export const storageList = joined("[", listOf(oneOf(storage, joined("[", listOf(storage, ","), "]")), ", "), "]");

const segment = oneOf("src", "a.txt", ".", "..", "a (1)", "c:d", "é");
const root = oneOf("", "", "./", "sdk:/", "sdk:", "/");
export const path = joined(root, oneOf(listOf(segment, "/"), listOf(segment, "\\")));
const pattern = oneOf(segment, "*", "**", "*.js", "?", "[a-c]", "[[:alpha:]]", "{a,b/c}", "{1..3}", "@(a|b)", "!(a)");
export const wildcard = joined(root, listOf(pattern, "/"));

export const ADDRESS = "http://127.0.0.1:0/a/";
const parameters = some({
  storages: oneOf("[:params, :local, :server]", "[[:params], :server, :local]"),
  allowScripts: listOf(name, ";"),
  "limits.files": number,
  "overrides.a>b": comparator,
  "params.bundles": oneOf(listOf(wildcard, ";"), json(fc.array(wildcard, { maxLength: 2 }))),
  "local.root": path,
  "server.url": fixed(ADDRESS),
  "server.token": oneOf("secret", "${TOKEN?}"),
  "server.scopes": fc.constantFrom<unknown>(`@a=${ADDRESS};@b=${ADDRESS}`, { "@a": ADDRESS }, [`@a=${ADDRESS}`]),
  "server.keys": oneOf("[]"),
  "server.minimumAge": oneOf("3d", "1.5h", "90"),
  "server.offline": oneOf("true", "no"),
});
const corp = { type: "server", name: "corp", url: ADDRESS, scopes: { "@a": ADDRESS } };
export const configuration = json(
  fc.oneof(
    some({ parameters }, "parameters"),
    some({
      storages: fixed([{ type: "params", bundles: ["*.tgz"] }, [corp], corp]),
      limits: fixed({ files: 5 }),
      overrides: byName(fc.oneof(comparator, byName(comparator))),
    }),
  ),
);

const when = some({ os: fixed(["linux", "!win32"]), node: npmRange });
const entry = some({ range, private: fc.boolean(), kinds: fixed(["dev"]), when, meta: fixed({}) }, "range");
const manifestFields = {
  name,
  version,
  dependencies: fc.oneof(byName(oneOf(npmRange, joined("npm:", spec), "file:../a")), fixed(["a >=1", "b"])),
  peerDependenciesMeta: byName(fixed({ optional: true })),
  bundleDependencies: fixed(["a"]),
  engines: some({ node: npmRange }),
  bin: fc.oneof(path, byName(path)),
  os: fixed(["linux"]),
  rookery: some({ dependencies: byName(fc.oneof(range, entry)), tasks: byName(path), platforms: fixed(["linux-x64"]) }),
};
export const manifest = json(some(manifestFields, "name", "version"));

export const integrity = `sha512-${"A".repeat(86)}==`;
export const packument = json(
  fc.record({
    "dist-tags": fixed({ latest: "1.0.0" }),
    versions: fc.dictionary(oneOf("1.0.0", version), fixed({ dist: { integrity } }), { minKeys: 1, maxKeys: 2 }),
    time: fixed({ "1.0.0": "2020-01-01T00:00:00Z" }),
    readme: fc.string(),
  }),
);

export const publishBody = json(
  fc.tuple(version, fc.base64String()).map(([published, data]) => ({
    name: "a",
    "dist-tags": { latest: published },
    versions: { [published]: { name: "a", version: published, dist: { integrity } } },
    _attachments: { "a.tgz": { data } },
  })),
);

export const htpasswd = listOf(oneOf("# a comment", "", joined(name, ":$apr1$salt$hash", oneOf("", ":note"))), "\r\n");
export const databaseUrl = joined(
  "postgres://",
  oneOf("", "me@", "me:p%40ss@"),
  oneOf("db", "db:5432", "[::1]:7", "%2Frun"),
  "/name?",
  listOf(oneOf("sslmode=require", "channel_binding=prefer", "port=9", "options=-c+a%3Db", "ssl=true"), "&"),
);
export const searchText = listOf(
  oneOf(name, "keywords:cli", "Éclair", "ΟΔΟΣ", "100%_", fc.string({ unit: "grapheme" })),
  " ",
);
