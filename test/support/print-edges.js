// Prints, as a sorted JSON list, where Node takes each dependency that the given projects reach, and what it exports.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";

const projects = process.argv.slice(2).map((folder) => resolve(folder, "package.json"));
const reached = new Set(projects);
const edges = new Set();
const idOf = ({ name, version = "" }) => `${name}@${version}`;

for (const file of reached) {
  const require = createRequire(file);
  const manifest = require(file);
  const { dependencies, peerDependencies, devDependencies } = manifest;
  const slots = Object.keys({ ...dependencies, ...peerDependencies, ...(projects.includes(file) && devDependencies) });
  for (const slot of slots) {
    const target = require.resolve(`${slot}/package.json`);
    const exported = existsSync(join(target, "../index.js")) ? ` ${require(slot)}` : "";
    edges.add(`${idOf(manifest)} > ${slot}: ${idOf(require(target))}${exported}`);
    reached.add(target);
  }
}
console.log(JSON.stringify([...edges].sort()));
