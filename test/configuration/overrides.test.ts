import { expect, test } from "vitest";
import { readConfiguration } from "../../configuration/configuration.js";
import type { ConfigurationOptions } from "../../configuration/options.js";
import { formatOverrides, parseOverride } from "../../configuration/override-text.js";
import { type Files, temporaryFolder } from "../support/bundles.js";

test.for([
  ["a=1", { a: "1" }],
  ["a=>=1 <=2", { a: ">=1 <=2" }],
  ["a@>=1 || =0.5.0", { a: ">=1 || =0.5.0" }],
  ["a@1 || >2", { a: "1 || >2" }],
  ["@s/a@>1", { "@s/a": ">1" }],
  ["a@npm:@s/fork@>=1", { a: "npm:@s/fork@>=1" }],
  ["a@>=1=2", { "a@>=1": "2" }],
  ["@s/p>@s/a@^1", { "@s/p": { "@s/a": "^1" } }],
  ["p@>1>q@2>a@[1.0, 2.0)", { "p@>1": { "q@2": { a: "[1.0, 2.0)" } } }],
  ["p>a=$a", { p: { a: "$a" } }],
] as const)("reads %s, and writes it so that it reads the same", ([text, rules]) => {
  expect(parseOverride(text)).toEqual(rules);
  expect(formatOverrides(rules).map(parseOverride)).toEqual([rules]);
});

test.for(["a", "@s/a", "a=", "a@", "=1", "p>a", "p@1>@s/a", "a>=1"])("%s is no override", (text) => {
  expect(parseOverride(text)).toBeUndefined();
});

async function overridesOf(options: unknown, file?: Files[string]) {
  const cwd = temporaryFolder(file === undefined ? {} : { "rookery.config.json": file });
  return readConfiguration({ ...(options as ConfigurationOptions), cwd, storages: [] }, {}).overrides;
}

test("the option wins over a parameter, and that over the file, rule by rule", async () => {
  const parameters = { "overrides.a": "2", "overrides.acme.b": "2", "overrides.p>a": "2" };
  const file = { overrides: { "a@1": "3", "acme.b": "3", p: { ".": "3", a: "3", c: "3" } } };

  const overrides = await overridesOf({ overrides: { a: "1", p: "1" }, parameters }, file);

  expect(Object.entries(overrides)).toEqual([
    ["a", "1"],
    ["p", { ".": "1", a: "2", c: "3" }],
    ["acme.b", "2"],
    ["a@1", "3"],
  ]);
});

test.for([
  { options: { overrides: [] }, says: "The overrides option: overrides must be an object" },
  { options: { parameters: { "overrides.p>": "1" } }, says: 'The parameter "overrides.p>": the override ""' },
  { file: { overrides: { p: { a: 1 } } }, says: 'rookery.config.json: the override of "a" must be a range' },
  { file: '{\n "overrides": }', says: "rookery.config.json:2:15" },
  { file: "[]", says: "rookery.config.json must hold a JSON object" },
])("names the origin of a mistake: $says", async ({ options, file, says }) => {
  const failure = { code: "INVALID_CONFIGURATION", message: expect.stringContaining(says) };
  await expect(overridesOf(options, file)).rejects.toMatchObject(failure);
});
