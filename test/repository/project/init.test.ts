import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";

async function folderNamed(name: string, npmrc = "") {
  const parent = temporaryFolder({ [`${name}/.npmrc`]: npmrc });
  return openIn(join(parent, name), [], temporaryFolder());
}

test.each([
  ["My App (new)", "my-app-new"],
  [".Größe", "gro-e"],
  ["日本語", "project"],
  ["node_modules", "project"],
  ["tool-v1.2", "tool-v1-2"],
])("names the folder %s as %s", async (folder, name) => {
  expect((await (await folderNamed(folder)).init()).manifest).toMatchObject({ name, version: "1.0.0" });
});

test("obeys npm's settings, and never overwrites", async () => {
  const npmrc = ["scope=ours", "init-version=0.1.0", "init.author.name=Ann", "init-author-email=ann@example.test"];
  const more = ["init-license=MIT", "init-type=module", "init-private=true", "init-module=./ask.js"];
  const repository = await folderNamed("app", [...npmrc, ...more].join("\n"));
  await expect(repository.init({ scope: "a b" })).rejects.toThrow('"a b" is not a scope');
  const { path, warnings } = await repository.init();
  await expect(repository.init({ scope: "other" })).rejects.toMatchObject({ code: "CONFLICT" });
  expect(JSON.parse(readFileSync(path, "utf8"))).toMatchObject({
    ...{ name: "@ours/app", version: "0.1.0", author: "Ann <ann@example.test>" },
    ...{ license: "MIT", type: "module", private: true },
  });
  expect(warnings).toEqual([expect.stringContaining("init-module is not run")]);
});

test.each(["init-version=new", "init-type=esm"])("refuses %s", async (setting) => {
  await expect((await folderNamed("app", setting)).init()).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});
