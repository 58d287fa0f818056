import { chmodSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkInstalled } from "../../../repository/project/up-to-date.js";
import { filesBelow } from "../../support/bundles.js";
import { LAYOUTS } from "../layout/support.js";
import { workspaceWith } from "./support.js";

const SOUND = "one\ntwo\nsound\n";
const PATCH = "--- a/index.js\n+++ b/index.js\n@@ -1,2 +1,2 @@\n-one\n+patched\n two\n";
const BUNDLES = {
  "a@1.0.0": { dependencies: { b: "1" } },
  "b@1.0.0": { scripts: { install: "cp index.js built.js" }, content: { "index.js": SOUND } },
};

async function installed(rookery: object) {
  const project = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { a: "1" }, rookery },
    "b.patch": PATCH,
  });
  await project.repository.install();
  const stored = join(project.home, "store", "files");
  const damage = () => {
    const paths = filesBelow(stored).map((path) => join(stored, path));
    const path = paths.find((each) => readFileSync(each, "utf8") === SOUND) ?? "";
    chmodSync(path, 0o644);
    writeFileSync(path, SOUND.replace("sound", "wrong"));
  };
  const textOf = (file: string) => readFileSync(join(project.folderAt(".", "a", "b") ?? "", file), "utf8");
  return { ...project, damage, textOf };
}

describe.for(LAYOUTS)("after a repair of the store, an install in the %s layout", (layout) => {
  test.for([true, false])("replaces the damaged link, once (fetched by the repair: %s)", async (restored) => {
    const { repository, registry, damage, textOf, folder, home, storages } = await installed({ layout });
    damage();
    if (!restored) registry.routes["/b/-/b-1.0.0.tgz"] = {};
    expect((await repository.verifyStore()).damaged).toEqual([{ id: "b@1.0.0", paths: ["index.js"], restored }]);
    registry.publish(BUNDLES);
    expect([(await repository.install()).upToDate, textOf("index.js")]).toEqual([false, SOUND]);
    await repository.verifyStore();
    expect(checkInstalled({ cwd: folder, home, storages })).toMatchObject({ upToDate: true });
  });

  test.for([
    ["built.js", { allowScripts: ["b"] }],
    ["index.js", { patches: { b: "b.patch" } }],
  ] as const)("makes %s again, if it was made from the damaged file with %j", async ([file, settings]) => {
    const { repository, damage, textOf, folder, home } = await installed({ layout, ...settings });
    damage();
    for (const path of [join(folder, "node_modules"), join(home, "cache")]) rmSync(path, { recursive: true });
    await repository.install();
    expect(textOf(file)).toContain("wrong");
    await repository.verifyStore();
    await repository.install();
    expect(textOf(file)).toContain("sound");
  });
});

test("a load builds again what was built from a damaged file", async () => {
  const { repository, damage } = await installed({});
  const built = async () => {
    const { bundles } = await repository.load("b", { allowScripts: ["b"] });
    return readFileSync(join(bundles[0]?.folder ?? "", "built.js"), "utf8");
  };
  damage();
  expect(await built()).toContain("wrong");
  await repository.verifyStore();
  expect(await built()).toBe(SOUND);
});
