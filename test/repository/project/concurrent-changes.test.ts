import { mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ownedName } from "../../../concurrency/owned-files.js";
import { SavedToken } from "../../../configuration/npm/saved-token.js";
import { openRepository, type Repository } from "../../../repository/index.js";
import { type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { workspaceWith } from "./support.js";

const BUNDLES = { "a@1.0.0": {}, "a@2.0.0": {}, "b@1.0.0": {}, "c@1.0.0": {} };
const manifest = (fields: object): string => JSON.stringify({ name: "app", version: "1.0.0", ...fields });
const lockFilesIn = (folder: string): string[] =>
  readdirSync(folder).flatMap((name) => (name.endsWith(".rookery-turn") ? join(folder, name) : []));

/** Options that do `act` once, in the middle of a command's step. */
function during(step: string, act: () => void) {
  const acts = [act];
  return { onProgress: (progress: { step: string }) => void (progress.step === step && acts.pop()?.()) };
}

type Command = (repository: Repository, options: object) => Promise<unknown>;
test.each<[string, Command, string[]]>([
  ["add", (repository, options) => repository.add("c", options), ["a", "b", "c"]],
  ["remove", (repository, options) => repository.remove("a", options), ["b"]],
  ["update", (repository, options) => repository.update([], options), ["a", "b"]],
  ["install", (repository, options) => repository.install(options), ["a", "b"]],
])("%s keeps and installs what is saved to package.json while it resolves", async (_, command, names) => {
  const project = await workspaceWith(BUNDLES, { "package.json": manifest({ dependencies: { a: "1", c: "1" } }) });
  const saved = manifest({ description: "saved", dependencies: { a: "1", b: "1" } });
  await command(
    project.repository,
    during("resolving", () => project.write({ "package.json": saved })),
  );
  expect(project.json("package.json").description).toBe("saved");
  expect(Object.keys(project.json("package.json").dependencies)).toEqual(names);
  expect(["a", "b", "c"].filter((name) => project.at(".", name))).toEqual(names);
  expect(await project.repository.install({ frozen: true })).toMatchObject({ upToDate: true });
});

test("an add in a member follows a catalog that changes meanwhile", async () => {
  const settings = (range: string): Files => ({ "pnpm-workspace.yaml": `packages: [m]\ncatalog:\n  a: "${range}"\n` });
  const project = await workspaceWith(BUNDLES, {
    "package.json": "{}",
    "m/package.json": manifest({}),
    ...settings("1"),
  });
  await (
    await project.open("m")
  ).add(
    "a",
    during("resolving", () => project.write(settings("2"))),
  );
  expect(project.at("m", "a")).toBe("a@2.0.0");
});

test("a lock that is checked out meanwhile keeps its versions", async () => {
  const project = await workspaceWith({ "a@1.0.0": {} }, { "package.json": manifest({ dependencies: { a: "*" } }) });
  await project.repository.install();
  const older = { "rookery.lock": project.read("rookery.lock") };
  project.registry.publish(BUNDLES);
  rmSync(join(project.folder, "rookery.lock"));
  await (
    await project.open()
  ).add(
    "b",
    during("resolving", () => project.write(older)),
  );
  expect([project.at(".", "a"), project.at(".", "b")]).toEqual(["a@1.0.0", "b@1.0.0"]);
});

test("add refuses, and changes nothing, if package.json never stops changing", async () => {
  const project = await workspaceWith(BUNDLES, { "package.json": manifest({}) });
  let saves = 0;
  const onProgress = () => project.write({ "package.json": manifest({ saves: ++saves }) });
  await expect(project.repository.add("a", { onProgress })).rejects.toMatchObject({ code: "CONFLICT" });
  expect(project.read("package.json")).toBe(manifest({ saves }));
  expect(readdirSync(project.folder)).toEqual(["package.json"]);
});

test.each([
  { step: "resolving", layout: "isolated", written: [] },
  { step: "fetching", layout: "isolated", written: ["rookery.lock"] },
  { step: "fetching", layout: "hoisted", written: ["rookery.lock"] },
])(
  "a holder that loses the project while $step writes no more to the $layout layout until it has it back",
  async ({ step, layout, written }) => {
    const files = {
      "package.json": manifest({ dependencies: { a: "2" } }),
      "pnpm-workspace.yaml": `nodeLinker: ${layout}`,
    };
    const { folder, home, storages, has, at } = await workspaceWith(BUNDLES, files);
    const taker = join(folder, `${ownedName()}.rookery-turn`);
    let seen: string[] | undefined;
    const onWarning = (): void => {
      seen = ["rookery.lock", "node_modules/a"].filter(has);
      rmSync(taker);
    };
    const takeOver = (): void => {
      for (const file of lockFilesIn(folder)) rmSync(file);
      writeFileSync(taker, "");
    };
    const repository = await openRepository({ cwd: folder, home, storages, onWarning });
    // With no lock, fetching would begin during the search.
    if (step === "fetching") await repository.install({ lockfileOnly: true });
    await repository.install(during(step, takeOver)).finally(() => repository.close());
    expect(seen).toEqual(written);
    expect(at(".", "a")).toBe("a@2.0.0");
  },
);

test("a build that loses its file lock writes neither outputs nor state", async () => {
  const script = `
    import { readdirSync, rmSync } from "node:fs";
    const state = import.meta.dirname + "/.rookery/build/";
    const task = { async run(_, { files }) {
      for (const name of readdirSync(state)) if (name.endsWith("-turn")) rmSync(state + name);
      await files.write("build/out.txt", "late");
    } };
    export default (build) => build.run(task);`;
  const { repository, has } = await workspaceWith({}, { "package.json": "{}", "rookery.build.mjs": script });
  await expect(repository.build()).rejects.toMatchObject({ code: "CONFLICT" });
  expect(["build/out.txt", ".rookery/build/state", ".rookery/build/journal"].filter(has)).toEqual([]);
});

test.each<[string, "folder" | "home", string, Command]>([
  ["an install", "folder", "NAME.rookery-turn", (repository, options) => repository.install(options)],
  [
    "a build",
    "folder",
    ".rookery/build/NAME.rookery-turn",
    (repository, options) => repository.build("default", options),
  ],
  ["a prune", "home", "leases/pruners/NAME", (repository, options) => repository.install(options)],
])("a wait for %s is told of once, and a signal ends it", async (_, place, path, command) => {
  const files = {
    "package.json": manifest({ dependencies: { a: "1", b: "1" } }),
    "rookery.build.mjs": "export default () => 1",
  };
  const project = await workspaceWith(BUNDLES, files);
  const file = join(project[place], path.replace("NAME", ownedName()));
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, "");
  const [stop, warnings] = [new AbortController(), [] as string[]];
  const onWarning = (message: string): void => void (warnings.push(message), setTimeout(() => stop.abort(), 150));
  const repository = await openRepository({
    cwd: project.folder,
    home: project.home,
    storages: project.storages,
    onWarning,
  });
  await expect(command(repository, { signal: stop.signal })).rejects.toMatchObject({ name: "AbortError" });
  await repository.close();
  expect(warnings).toEqual([`waiting for process ${process.pid}, which holds ${file}`]);
});

test("what a killed command leaves is not packed, changes no hash, and goes with the next install", async () => {
  const project = await workspaceWith(
    {},
    {
      "package.json": manifest({
        files: ["**", "**/.*", ".rookery"],
        workspaces: ["m"],
        dependencies: { lib: "file:lib" },
      }),
      "m/package.json": manifest({ name: "m" }),
      "lib/package.json": manifest({ name: "lib", files: ["*"] }),
    },
  );
  await project.repository.install();
  const packed = () => project.repository.pack(".", { dryRun: true });
  const before = await packed();
  const names = [".rookery-turn", ".rookery-draft"].map((suffix) => ownedName() + suffix);
  const left = [...names, "package.json.rookery-draft", ownedName(), ".rookery/build/state"];
  for (const folder of [".", "m", "lib"])
    project.write(Object.fromEntries(left.map((name) => [join(folder, name), "x"])));
  for (const file of lockFilesIn(project.folder)) utimesSync(file, 0, 0);

  expect((await packed()).files).toEqual(before.files);
  expect(await project.repository.install({ frozen: true })).toMatchObject({ upToDate: true });
  expect([...left.slice(0, 3), `m/${names[1]}`].filter(project.has)).toEqual([]);
});

test("a logout keeps a token that was saved while it revoked the old one", async () => {
  const folder = temporaryFolder();
  const saved = new SavedToken(join(folder, ".npmrc"), new URL("http://127.0.0.1:1/"));
  await saved.write("old");
  writeFiles(folder, { ".npmrc": "//127.0.0.1:1/:_authToken=new\n" });
  await saved.forget("old");
  expect([saved.read(), readdirSync(folder)]).toEqual(["new", [".npmrc"]]);
});
