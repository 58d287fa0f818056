import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Bundles, saying, workspaceWith } from "../project/support.js";

const note = (word: string, folder: string) => `echo ${word} >> ${folder}/order`;
const BUNDLES: Bundles = {
  "outer@1.0.0": {
    dependencies: { inner: "1" },
    bundleDependencies: ["inner"],
    scripts: { install: "inner >> order && ./node_modules/.bin/inner >> order" },
    content: {
      "node_modules/inner/package.json": {
        ...{ name: "inner", version: "2.0.0", bin: "cli", dependencies: { last: "1" } },
        scripts: { postinstall: note("inner", "../..") },
      },
      "node_modules/inner/cli": "echo called",
      "node_modules/last/package.json": { name: "last", version: "3.0.0", scripts: { install: note("last", "../..") } },
      "node_modules/junk/package.json": "not JSON",
    },
  },
  "carrier@1.0.0": {
    bundleDependencies: ["addon"],
    content: {
      "node_modules/addon/package.json": { name: "addon", version: "1.0.0" },
      "node_modules/addon/binding.gyp": "{}",
    },
  },
  "data@1.0.0": { content: { text: "echo linked" } },
  "maker@1.0.0": {
    bin: { shell: "shell", native: "native", linked: "linked" },
    dependencies: { data: "1" },
    scripts: {
      install: "echo 'echo shell' > shell && cat /bin/echo > native && ln ../data/text linked",
      postinstall: "native own > out",
    },
  },
};

describe.for(["linked", "hoisted"])("%s", (layout) => {
  const manifestOf = (name: string, allowScripts: string[]) => ({
    "package.json": { dependencies: { [name]: "1" }, rookery: { layout, allowScripts } },
  });

  test("bundled packages are built before their bundle, which can call them, unless they are denied", async () => {
    const { repository, read, write } = await workspaceWith(BUNDLES, manifestOf("outer", ["outer"]));
    expect((await repository.install()).warnings).toEqual([]);
    expect(read("node_modules/outer/order")).toBe("last\ninner\ncalled\ncalled\n");
    write(manifestOf("outer", ["outer", "!last"]));
    await repository.install();
    expect(read("node_modules/outer/order")).toBe("inner\ncalled\ncalled\n");
  });

  test("a bundled package's name does not allow its script, which is named as skipped", async () => {
    const { repository } = await workspaceWith(BUNDLES, manifestOf("carrier", ["addon"]));
    expect((await repository.install()).warnings).toEqual([
      saying(/skipped the install scripts of addon@1.0.0 in carrier@1.0.0;.*name that bundle/),
    ]);
  });

  test("a command that a script writes is executable, and no file of the store becomes so", async () => {
    const { repository, folder, folderAt } = await workspaceWith(BUNDLES, manifestOf("maker", ["maker"]));
    await repository.install();
    const [maker = "", data = ""] = [folderAt(".", "maker"), folderAt(".", "maker", "data")];
    const bin = join(folder, "node_modules/.bin");
    const outputs = readdirSync(bin).map((name) => execFileSync(join(bin, name), ["native"], { encoding: "utf8" }));
    expect(outputs).toEqual(["linked\n", "native\n", "shell\n"]);
    expect(readFileSync(join(maker, "out"), "utf8")).toBe("own\n");
    const files = [join(maker, "shell"), join(maker, "linked"), join(data, "text")];
    expect(files.map((file) => (statSync(file).mode & 0o100) !== 0)).toEqual([true, true, false]);
  });
});

test("the commands that a member's own script writes can be run", async () => {
  const prepare = "echo 'echo shell' > shell && echo 'console.log(`js`)' > js && cat /bin/echo > native";
  const { repository, folder } = await workspaceWith(
    {},
    {
      "package.json": { workspaces: ["tool"] },
      "tool/package.json": { name: "tool", bin: ["shell", "js", "native"], scripts: { prepare } },
    },
  );
  await repository.install({ ownScripts: true });
  const run = (name: string) => execFileSync(join(folder, "node_modules/.bin", name), ["native"], { encoding: "utf8" });
  expect(["shell", "js", "native"].map(run)).toEqual(["shell\n", "js\n", "native\n"]);
});
