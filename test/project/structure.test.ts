// What keeps the sources easy to learn, and no linter checks.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";

const checkout = join(import.meta.dirname, "../..");
const { include } = JSON.parse(readFileSync(join(checkout, "tsconfig.json"), "utf8"));
const sources = globSync(include, { cwd: checkout });

function repeated(names: readonly string[], moreThan: number) {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return [...counts].flatMap(([name, count]) => (count > moreThan ? name : []));
}

test("only the commands' folder holds more than 20 files", () => {
  expect(repeated(sources.map(dirname), 20)).toEqual(["cli/commands"]);
});

test("an exported type's name means one thing, unless the released API uses it twice", () => {
  const types = sources
    .filter((path) => /(?<!\.d)\.tsx?$/.test(path))
    .map((path) => readFileSync(join(checkout, path), "utf8"))
    .flatMap((text) => [...text.matchAll(/^(export )?(?:abstract )?(?:class|interface|type) (\w+)/gm)]);
  const exported = new Set(types.flatMap(([, isExported, name]) => (isExported ? name : [])));
  const names = types.map(([, , name]) => name).filter((name) => exported.has(name));
  expect(repeated(names, 1)).toEqual(["ResolveOptions"]);
});
