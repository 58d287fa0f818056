// Generators of texts that are valid, or nearly always so.
import fc from "fast-check";

type Text = fc.Arbitrary<string>;

const oneOf = (...choices: (string | Text)[]): Text =>
  fc.oneof(...choices.map((choice) => (typeof choice === "string" ? fc.constant(choice) : choice)));
const joined = (...parts: (string | Text)[]): Text =>
  fc.tuple(...parts.map((part) => oneOf(part))).map((texts) => texts.join(""));
const listOf = (item: Text, separator: string): Text =>
  fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(separator));
const json = (value: fc.Arbitrary<unknown>): Text => value.map((each) => JSON.stringify(each, undefined, 1));
const some = (fields: Record<string, fc.Arbitrary<unknown>>, ...requiredKeys: string[]) =>
  fc.record(fields, { requiredKeys });
const fixed = fc.constant;

const number = oneOf("0", "1", "2", "10", "9007199254740991");
const label = oneOf("0", "rc", "1a", "01", "-", "9007199254740993");
const version = joined(number, ".", number, ".", number, oneOf("", joined("-", listOf(label, ".")), "+build"));
const partial = oneOf(number, joined(number, ".", number), version);
const name = joined(oneOf("", "@acme/"), oneOf("a", "acme.lint", "constructor"), oneOf("", "-cli", "-v4", "-v1.2"));
const byName = (value: fc.Arbitrary<unknown>) => fc.dictionary(name, value, { maxKeys: 2 });

export const identifier = joined(name, oneOf("", joined("@", version)));

const comparator = joined(oneOf("", "^", "~", ">=", "<", "=", "v"), partial);
const npmRange = listOf(oneOf(listOf(comparator, " "), joined(partial, " - ", partial), "*", "1.x"), " || ");
const interval = joined(oneOf("[", "("), partial, oneOf("", joined(", ", partial)), oneOf("]", ")"));
const flatRange = listOf(oneOf(interval, comparator), " & ");
export const range = oneOf(npmRange, flatRange, joined("{", listOf(flatRange, " | "), "} & ", interval), "next", "{}");
export const spec = oneOf(identifier, joined(name, "@", range));

const selector = joined(name, oneOf("", "@1", "@>=1 <3"));
export const override = joined(listOf(selector, ">"), oneOf("=", "@"), oneOf(comparator, "$a", "npm:b@1"));
export const taskName = joined(spec, "#", oneOf("check", "a b"));

const storage = joined(oneOf("", "corp", "b-2"), ":", oneOf("params", "local", "server"));
export const storageList = joined("[", listOf(oneOf(storage, joined("[", listOf(storage, ","), "]")), ", "), "]");

const segment = oneOf("src", "a.txt", ".", "..", "a (1)", "c:d", "é");
const root = oneOf("", "", "./", "sdk:/", "sdk:", "/");
export const path = joined(root, oneOf(listOf(segment, "/"), listOf(segment, "\\")));
const pattern = oneOf(segment, "*", "**", "*.js", "?", "[a-c]", "[[:alpha:]]", "{a,b/c}", "{1..3}", "@(a|b)", "!(a)");
export const wildcard = joined(root, listOf(pattern, "/"));

const ADDRESS = "http://127.0.0.1:0/a/";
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

const integrity = `sha512-${"A".repeat(86)}==`;
export const packument = json(
  fc.record({
    "dist-tags": fixed({ latest: "1.0.0" }),
    versions: fc.dictionary(oneOf("1.0.0", version), fixed({ dist: { integrity } }), { minKeys: 1, maxKeys: 2 }),
    time: fixed({ "1.0.0": "2020-01-01T00:00:00Z" }),
    readme: fc.string(),
  }),
);

const lockedNode = some(
  {
    id: fixed("a@1.0.0"),
    storage: fixed("server"),
    integrity: fixed(integrity),
    dependencies: byName(fixed("a@1.0.0")),
    os: fc.array(fc.string(), { maxLength: 2 }),
    optional: fixed(["a"]),
    when: byName(fixed([{ cpu: ["x64", "arm64"] }])),
  },
  ...["id", "storage", "integrity", "dependencies"],
);
export const lock = json(
  fc.record({
    lockVersion: fixed(1),
    node: fixed("22.0.0"),
    overrides: fc.array(byName(comparator), { maxLength: 1 }),
    specs: byName(npmRange),
    root: fixed("root@0.0.0"),
    nodes: fc.record({
      "root@0.0.0": fixed({ id: "root@0.0.0", dependencies: { a: "a@1.0.0" } }),
      "a@1.0.0": lockedNode,
    }),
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
export const searchText = listOf(
  oneOf(name, "keywords:cli", "Éclair", "ΟΔΟΣ", "100%_", fc.string({ unit: "grapheme" })),
  " ",
);
