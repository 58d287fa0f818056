// The right answers to inputs that once gave an error of another kind, or no answer.
import { expect, test } from "vitest";
import { VersionRange } from "../../bundle/versions/range.js";
import { parseOverride } from "../../configuration/override-text.js";
import { interpreterOf } from "../../repository/layout/interpreter.js";
import { readPackument } from "../../storage/server/packument.js";
import { A, configure } from "../configuration/configure.js";
import { temporaryFolder } from "../support/bundles.js";
import { PARSERS } from "./parsers.js";

const nested = (depth: number): string => "[".repeat(depth) + "]".repeat(depth);
const withParameter = (key: string, json: string): string => `{"parameters":{"${key}":${json}}}`;

test.for([
  ["configuration", withParameter("overrides.a", '{"toString":1}'), '"overrides.a" must be a range'],
  ["configuration", withParameter("server.scopes", '[[{"toString":1}]]'), "must give an address for each scope"],
  ["configuration", withParameter("params.bundles", `"${"*".repeat(4097)}"`), "more than 4096 characters"],
  ["configuration", `{"$schema":${nested(64)}}`, "nested more than 64 deep"],
  ["lock", `{"overrides":${nested(64)}}`, "nested more than 64 deep"],
  ["package.json to edit", `{"config":${nested(20_000)}}`, "nested more than 64 deep"],
  ["place in S3", `s3://a/.${"/".repeat(400_000)}`, "is not a place in S3"],
  ["build path", `/${"a".repeat(256)}`, "Cannot follow the path"],
  ["wildcard", "!(a)".repeat(5), "more than 4 of !(…)"],
  ["wildcard", "*".repeat(4097), "longer than 4096 characters"],
] as const)("a %s is refused with its reason (%#)", async ([name, text, reason]) => {
  const reading = async () => PARSERS[name].read(text, temporaryFolder());
  await expect(reading).rejects.toMatchObject({ name: "RookeryError", message: expect.stringContaining(reason) });
});

test("a range may end at the largest number", () => {
  const range = VersionRange.parse(`1.0.0 - 2.0.${Number.MAX_SAFE_INTEGER}`);
  const versions = ["0.9.0", "1.5.0-rc", "2.0.7", "2.1.0"];
  expect(versions.filter((version) => range.includes(version, { anyPrerelease: true }))).toEqual(["1.5.0-rc", "2.0.7"]);
});

test("an override's spec starts after its last parent, however many @ come before", () => {
  const parent = "a@".repeat(300_000) + "1";
  expect(parseOverride(`${parent}>b@2`)).toEqual({ [parent]: { b: "2" } });
});

test("a workspace pattern that is too long to be one matches nothing", async () => {
  const files = {
    "package.json": { workspaces: ["*".padEnd(70_000, "a")] },
    "a/package.json": {},
    ".npmrc": `registry=${A}`,
  };
  const { server } = await configure({ files, folder: "a" });
  expect(server?.url.href).not.toBe(A);
});

test("a README that is not JSON counts as absent", () => {
  const bytes = Buffer.from('{"versions":{"1.0.0":{}},"readme":"a\nb"}');
  expect(readPackument(bytes, { packageName: "a" })).toMatchObject({ versions: ["1.0.0"], readme: undefined });
});

test("white space around an override's name is no part of it", () => {
  expect(parseOverride("a @1")).toEqual({ a: "1" });
});

test("a carriage return within a #! line only parts its words", () => {
  const folder = temporaryFolder({ command: "#!/bin/sh \r-e\r\n" });
  expect(interpreterOf(`${folder}/command`)).toEqual(["/bin/sh", "-e"]);
});
