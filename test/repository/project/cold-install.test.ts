import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeFiles } from "../../support/bundles.js";
import { workspaceWith } from "./support.js";

type Workspace = Awaited<ReturnType<typeof workspaceWith>>;

/** Leaves only the project's own files and its lock. */
async function coldStart({ home, folder, registry, open }: Workspace) {
  for (const path of [home, join(folder, "node_modules")]) rmSync(path, { recursive: true });
  registry.requests.length = 0;
  return open();
}

test.each(["resolved", "imported"])("a lock that was %s needs no metadata for scopes and aliases", async (kind) => {
  const dependencies = { "@s/a": "1", other: "npm:@s/b@1" };
  const made = await workspaceWith({ "@s/a@1.0.0": {}, "@s/b@1.0.0": {} }, { "package.json": { dependencies } });
  const { repository, registry, folder, at } = made;
  const entryOf = (name: string) => ({ name, version: "1.0.0", integrity: registry.hashes[`${name}@1.0.0`] });
  if (kind === "imported") {
    const packages = {
      "": { dependencies },
      "node_modules/@s/a": entryOf("@s/a"),
      "node_modules/other": entryOf("@s/b"),
    };
    writeFiles(folder, { "package-lock.json": { lockfileVersion: 3, packages } });
  }
  await (kind === "imported" ? repository.importLock() : repository.install());

  await (await coldStart(made)).install();
  expect([at(".", "@s/a"), at(".", "other")]).toEqual(["@s/a@1.0.0", "@s/b@1.0.0"]);
  expect(registry.requests.map(({ path }) => path).sort()).toEqual(["/@s/a/-/a-1.0.0.tgz", "/@s/b/-/b-1.0.0.tgz"]);
});

test.each(["linked", "hoisted"] as const)(
  "the %s layout asks for all tarballs before one has arrived",
  async (layout) => {
    const names = Array.from({ length: 24 }, (_, index) => `p${index}`);
    const made = await workspaceWith(Object.fromEntries(names.map((name) => [`${name}@1.0.0`, {}])), {
      "package.json": { dependencies: Object.fromEntries(names.map((name) => [name, "1"])) },
    });
    await made.repository.install({ layout });
    const replies: (() => void)[] = [];
    for (const name of names) {
      made.registry.routes[`/${name}/-/${name}-1.0.0.tgz`] = (response) => {
        response.flushHeaders();
        if (replies.push(() => response.end(made.registry.tarballs[`${name}@1.0.0`])) < names.length) return;
        for (const reply of replies) reply();
      };
    }

    const fetched: string[] = [];
    await (await coldStart(made)).install({ layout, onProgress: ({ subject }) => fetched.push(subject) });
    const ids = names.map((name) => `${name}@1.0.0`);
    expect(names.map((name) => made.at(".", name))).toEqual(ids);
    expect(fetched.sort()).toEqual(ids.sort());
  },
);
