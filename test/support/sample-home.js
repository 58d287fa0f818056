// A home with a local storage, a server's cache and a content store, and a project locked against them.
// Plain JavaScript, so that scripts can use it.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const ON_SERVER = [
  { name: "@acme/api", version: "1.0.0" },
  { name: "@acme/api", version: "2.0.0" },
  { name: "plugin", version: "1.0.0", peerDependencies: { "@acme/api": "^1" } },
  { name: "report", version: "1.0.0", dependencies: { "@acme/api": "^2" }, bin: "index.js" },
  { name: "elsewhere", version: "1.0.0", os: ["aix"] },
];
const ON_MACHINE = { name: "acme.lint", version: "1.2.0", rookery: { dependencies: { plugin: "[1.0, 2.0)" } } };

const PROJECT = {
  name: "app",
  version: "1.0.0",
  dependencies: { "@acme/api": "^1", "acme.lint": "^1", alias: "npm:report@^1" },
  devDependencies: { report: "^1" },
  optionalDependencies: { elsewhere: "^1" },
};

/** Publishes the bundles from `scratch`, and installs the project in `folder`, which the repository was opened in. */
export async function fillSampleHome(repository, folder, scratch) {
  await repository.publish(ON_SERVER.map((manifest) => writeBundle(scratch, manifest)));
  await repository.publish(writeBundle(scratch, ON_MACHINE), { local: true, tag: "stable" });
  writeFileSync(join(folder, "package.json"), JSON.stringify(PROJECT));
  await repository.install();
}

/** Its module exports its identifier and the modules of what it depends on. */
function writeBundle(scratch, manifest) {
  const { name, version, dependencies, peerDependencies, rookery } = manifest;
  const folder = join(scratch, name, version);
  const needs = Object.keys({ ...dependencies, ...peerDependencies, ...rookery?.dependencies });
  const modules = [`"${name}@${version}"`, ...needs.map((need) => `require("${need}")`)];
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  writeFileSync(join(folder, "index.js"), `module.exports = [${modules.join(", ")}];\n`);
  return folder;
}
