import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Files, temporaryFolder } from "../support/bundles.js";
import { clientOf } from "../support/clients.js";
import { startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";

const LITTER = ["index.js", "a.log", "a.tmp", "secret/key", "dist/a.js", "dist/a.log", "tools/go", "tools/deep/run"];

function packageAt(folder: string, fields: object, files: Files = {}): Files {
  const manifest = { name: folder.split("/").at(-1), version: "1.0.0", ...fields };
  const all = { "package.json": manifest, ...Object.fromEntries(LITTER.map((path) => [path, ""])), ...files };
  return Object.fromEntries(Object.entries(all).map(([path, content]) => [`${folder}/${path}`, content]));
}

test("the members of a workspace are packed with the files that the real npm takes", async () => {
  const root = temporaryFolder({
    "package.json": { workspaces: ["packages/*"] },
    ".npmignore": "*.log\n/secret",
    ".gitignore": "index.js",
    "packages/.gitignore": "*.tmp",
    ...packageAt("packages/plain", {}),
    ...packageAt("packages/own-rules", {}, { ".gitignore": "!a.log\ndist" }),
    ...packageAt("packages/listed", { files: ["dist"], directories: { bin: "./tools" } }),
    ...packageAt("packages/bundler", {
      dependencies: { a: "1", linked: "1" },
      optionalDependencies: { absent: "1" },
      devDependencies: { dev: "1" },
      bundleDependencies: ["a", "linked", "absent", "dev", "undeclared"],
    }),
    ...packageAt(
      "packages/bundler/node_modules/a",
      { dependencies: { "@s/b": "1", c: "2" }, optionalDependencies: { absent: "1" }, peerDependencies: { dev: "1" } },
      { ".npmignore": "index.js", "dist/.npmignore": "a.js" },
    ),
    ...packageAt("packages/bundler/node_modules/a/node_modules/c", { files: ["dist"] }),
    ...packageAt("packages/bundler/node_modules/@s/b", { dependencies: { a: "1" }, optionalDependencies: { c: "1" } }),
    ...packageAt("packages/bundler/node_modules/c", {}),
    ...packageAt("packages/bundler/node_modules/dev", {}),
    ...packageAt("packages/bundler/node_modules/undeclared", {}),
    ...packageAt("linked", {}, { ".npmignore": "dist" }),
  });
  symlinkSync(join(root, "linked"), join(root, "packages/bundler/node_modules/linked"));
  cpSync("node_modules/express", join(root, "packages/express"), { recursive: true });

  const npm = clientOf("npm", (await startRegistry()).url.replace(/\/$/, ""));
  const output = await npm.run("pack --workspaces --dry-run --json --ignore-scripts", root);
  const theirs = JSON.parse(output) as { name: string; files: { path: string }[] }[];
  expect(theirs).toHaveLength(5);
  const repository = await openIn(root, [{ type: "local" }], temporaryFolder());
  for (const { name, files } of theirs) {
    const ours = await repository.pack(`packages/${name}`, { destination: temporaryFolder() });
    expect(ours.files, name).toEqual(files.map(({ path }) => path).sort());
    const leftOut = ours.warnings.map((warning) => /lists (\S+) in bundleDependencies/.exec(warning)?.[1]);
    expect(leftOut).toEqual(name === "bundler" ? ["absent", "dev", "undeclared"] : []);
  }
});
