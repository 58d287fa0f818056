import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { saying, workspaceWith } from "./support.js";

const OLD = { "old@1.0.0": { deprecated: "Use\n  new." }, "a@1.0.0": { dependencies: { old: "1" } }, "b@1.0.0": {} };

test("a deprecated version is warned of when it is installed, from a lock too and with no request", async () => {
  const { repository, registry, folder } = await workspaceWith(OLD, { "package.json": { dependencies: { a: "1" } } });
  const warnings = ["old@1.0.0 is deprecated: Use new."];
  expect(await repository.install()).toMatchObject({ warnings });
  expect(await repository.install()).toMatchObject({ warnings: [] });
  expect(await repository.add("b")).toMatchObject({ warnings: [] });

  rmSync(join(folder, "node_modules"), { recursive: true });
  const requests = registry.requests.length;
  expect(await repository.install({ frozen: true })).toMatchObject({ warnings });
  expect(registry.requests).toHaveLength(requests);
});

test("of many deprecated versions, the furthest are only named", async () => {
  const names = Array.from("abcdefghijk");
  const { repository } = await workspaceWith(
    {
      ...Object.fromEntries(names.map((name) => [`${name}@1.0.0`, { deprecated: "Gone." }])),
      "top@1.0.0": { deprecated: "Over.", dependencies: Object.fromEntries(names.map((name) => [name, "1"])) },
    },
    { "package.json": {} },
  );
  const { warnings } = await repository.add("top");
  expect([warnings.length, warnings[0], warnings.at(-1)]).toEqual([
    11,
    "top@1.0.0 is deprecated: Over.",
    saying("also deprecated: j@1.0.0, k@1.0.0;"),
  ]);
});

const TOOL = {
  "tool@1.0.0": { bin: "index.js", content: { "index.js": "", "npm-shrinkwrap.json": { lockfileVersion: 3 } } },
};

test.for(["linked", "hoisted"])("a dependency's shrinkwrap is named in the %s layout", async (layout) => {
  const { repository } = await workspaceWith(TOOL, { "package.json": { rookery: { layout } } });
  expect((await repository.add("tool")).warnings).toEqual([saying("npm-shrinkwrap.json of tool@1.0.0 is ignored")]);
});

test("run warns of both, and a message cannot control the terminal", async () => {
  const { command } = await workspaceWith({ "tool@1.0.0": { ...TOOL["tool@1.0.0"], deprecated: "\u001b[2J" } });
  expect((await command(["run", "tool"])).stderr).toMatch(/deprecated: \\u001b\[2J\n.*npm-shrinkwrap.json of tool/);
});
