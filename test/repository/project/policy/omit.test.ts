import { expect, test } from "vitest";
import { saying, workspaceWith } from "../support.js";
import { policyOf } from "./policy-of.js";

const PRODUCTION = { NODE_ENV: "production" };

test.for([
  ["production=true\nomit=optional", {}, ["dev", "optional"]],
  ["omit=optional", { npm_config_production: "true" }, ["dev", "optional"]],
  ["only=prod\noptional=false", {}, ["dev", "optional"]],
  ["optional=false", PRODUCTION, ["dev", "optional"]],
  ["omit=optional", PRODUCTION, ["optional"]],
  ["omit=", PRODUCTION, []],
  ["also=dev", PRODUCTION, []],
  ["dev=true", PRODUCTION, []],
  ["production=true\ninclude=dev", {}, []],
  ["include=dev", { npm_config_omit: "dev" }, []],
  ["omit=optional", { NPM_CONFIG_INCLUDE: "optional" }, []],
  ["omit=optional\noptional=true", {}, []],
  ["omit=dev", { npm_config_production: "false" }, []],
] as const)("%j with %j omits %j, as in npm", ([npmrc, env, omit]) => {
  const { policy } = policyOf({ json: { packageManager: "npm@11.0.0" }, files: { ".npmrc": npmrc }, env });
  expect(policy).toMatchObject({ omit, warnings: [] });
});

test.for([
  "only=dev",
  "strict-peer-deps=true",
  "workspaces=false",
  "rebuild-bundle=false",
  "target=30.0.0",
  "electron_mirror=x",
])("%s is named in a warning", (line) => {
  const { warnings } = policyOf({ files: { ".npmrc": line } }).policy;
  expect(warnings).toEqual([saying(`.npmrc: ${line.replace(/=.*/, "")} is`)]);
});

test("a setting that --omit takes the place of is named", async () => {
  const { repository } = await workspaceWith({}, { "package.json": {}, ".npmrc": "omit=dev" });
  expect((await repository.install({ omit: ["optional"] })).warnings).toEqual([
    saying("dev dependencies are installed"),
  ]);
});
