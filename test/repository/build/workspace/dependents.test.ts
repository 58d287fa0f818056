import { describe, expect, test, vi } from "vitest";
import { COMPILE, member, monorepo, TURBO } from "./support.js";

const COMMENT = { "packages/lib/src/main.txt": "# a comment\nlib\n" };
const ALL = ["app#build", "lib#build"];

describe("a dependent", () => {
  test("is spared an edit that leaves the outputs as they were, but sees those of all members behind it", async () => {
    const lib = member("lib", [], { exports: { ".": "./dist/main.txt", "./*": "./dist/*.txt" } });
    const turbo = { tasks: { build: { dependsOn: ["^build", "generate"], outputs: ["dist/**"] }, generate: {} } };
    const repo = await monorepo({ "turbo.json": turbo }, lib, member("mid", ["lib"]), member("app", ["mid"]));
    await repo.build();
    expect(await repo.ranAfter(COMMENT)).toEqual(["lib#build"]);
    expect(await repo.ranAfter({ "packages/lib/src/main.txt": "new\n" })).toEqual([...ALL, "mid#build"]);
    expect(await repo.ranAfter(member("lib", [], { sideEffects: false }))).toEqual([...ALL, "mid#build"]);
  });

  test("depends on the sources of a member without the script, and on what is behind that", async () => {
    const transit = member("mid", ["lib"], { scripts: {} });
    const repo = await monorepo({ "turbo.json": TURBO }, member("lib"), transit, member("app", ["mid"]));
    expect((await repo.build()).tasks.map(({ label }) => label)).toEqual(["lib#build", "app#build"]);
    expect(await repo.ranAfter({ "packages/mid/src/new.txt": "" })).toEqual(["app#build"]);
    expect(await repo.ranAfter(COMMENT)).toEqual(["lib#build"]);
    expect(await repo.ranAfter({ "packages/lib/src/main.txt": "new\n" })).toEqual(ALL);
  });

  const reading = (text: string) => ({ "packages/app/read.js": text });
  test.for<[string, Record<string, string | object>]>([
    ["main", member("lib", [], { main: "src/main.txt" })],
    ["one condition", member("lib", [], { exports: { types: "./src/main.txt", default: "./dist/main.txt" } })],
    ["an index.js", { "packages/lib/index.js": "" }],
    ["a task with no outputs", { "packages/lib/turbo.json": { extends: ["//"], tasks: { build: { outputs: [] } } } }],
    ["a relative path", reading('read("../lib/src/main.txt")')],
    ["a deep import", reading('import "lib/src/main"')],
    ["a computed path", reading('read(join(here, "..", name, "src"))')],
    ["a template", reading("read(`${root}/packages/${name}/src/main.txt`)")],
    [
      "a shared tsconfig.json",
      {
        "packages/app/tsconfig.json": { extends: "../../tsconfig.json" },
        "tsconfig.json": { compilerOptions: { paths: { "@/*": ["packages/*/src"] } } },
      },
    ],
    ["an output", member("lib", [], { scripts: { build: "mkdir -p dist && echo ../src/main.txt > dist/main.txt" } })],
  ])("depends on the sources if it is led to them by %s", async ([, files]) => {
    const repo = await monorepo({ "turbo.json": TURBO }, member("lib"), member("app", ["lib"]), files);
    await repo.build();
    expect(await repo.ranAfter(COMMENT)).toEqual(ALL);
  });

  test("is not led to the sources by a path to the outputs", async () => {
    const paths = reading('["../lib/dist/main.txt", `../${name}/dist/`, "lib/package.json", "../lib"]');
    const repo = await monorepo({ "turbo.json": TURBO }, member("lib"), member("app", ["lib"]), paths);
    await repo.build();
    expect(await repo.ranAfter(COMMENT)).toEqual(["lib#build"]);
  });
});

describe("a task", () => {
  test("has its inputs, the global ones, and the members that the root uses", async () => {
    const build = { inputs: ["$TURBO_DEFAULT$", "!*.md", "$TURBO_ROOT$/shared.txt"], outputs: ["dist/**"] };
    const repo = await monorepo(member("lib"), member("rules", [], { scripts: {} }), {
      "package.json": { workspaces: ["packages/*"], devDependencies: { rules: "workspace:*" } },
      "turbo.json": { globalDependencies: ["*.env", "!packages/**"], tasks: { build } },
    });
    await repo.build();
    expect(await repo.ranAfter({ "packages/lib/README.md": "", "other.txt": "" })).toEqual([]);
    for (const path of ["shared.txt", "new.env", "packages/rules/rule.js", "packages/lib/new.txt"]) {
      expect(await repo.ranAfter({ [path]: "" }), path).toEqual(["lib#build"]);
    }
  });

  test("sees the variables that are declared or that its framework reads, and depends on those not passed through", async () => {
    const scripts = { build: `${COMPILE} && echo $ALL $OWN $KEY $VITE_A $VITE_NO $OTHER > dist/env` };
    const build = { outputs: ["dist/**"], env: ["OWN", "!VITE_NO", "!ALL"], passThroughEnv: ["KEY"] };
    const repo = await monorepo(member("app", [], { scripts, devDependencies: { vite: "*" } }), {
      "turbo.json": { globalEnv: ["ALL"], tasks: { build } },
    });
    for (const name of ["ALL", "OWN", "KEY", "VITE_A", "VITE_NO", "OTHER"]) vi.stubEnv(name, name);
    await repo.build();
    expect(repo.read("packages/app/dist/env")).toBe("ALL OWN KEY VITE_A\n");
    for (const name of ["KEY", "VITE_NO", "OTHER"]) vi.stubEnv(name, "new");
    expect((await repo.build()).ran).toEqual([]);
    vi.stubEnv("VITE_A", "new");
    expect((await repo.build()).reasons).toEqual(["the variable VITE_A changed"]);

    repo.write({ "turbo.json": { envMode: "loose", tasks: { build } } });
    await repo.build();
    expect(repo.read("packages/app/dist/env")).toBe("ALL OWN new new new new\n");
  });

  test("with no outputs in turbo.json is restored only if it was seen to write nothing", async () => {
    const scripts = { build: COMPILE, test: "cat src/main.txt" };
    const repo = await monorepo({ "turbo.json": { tasks: { build: {}, test: {} } } }, member("a", [], { scripts }));
    const edit = (text: string) => ({ "packages/a/src/main.txt": text });
    expect((await repo.build("test")).warnings).toEqual([]);
    expect(await repo.ranAfter(edit("new\n"), "test")).toEqual(["a#test"]);
    repo.write(edit("a\n"));
    expect(await repo.build("test")).toMatchObject({ ran: [], output: "[a#test] a\n" });

    expect((await repo.build()).warnings).toEqual([expect.stringContaining("nothing can be restored")]);
    for (const text of ["new\n", "a\n"]) expect(await repo.ranAfter(edit(text))).toEqual(["a#build"]);
  });

  test("keeps a source among its inputs that the outputs of a task beside it match", async () => {
    const tasks = { generate: { outputs: ["src/**"] }, lint: { outputs: [] } };
    const repo = await monorepo(
      { "turbo.json": { tasks } },
      member("a", [], { scripts: { generate: ":", lint: ":" } }),
    );
    const { warnings } = await repo.build(["generate", "lint"], { jobs: 2 });
    expect(warnings.filter((line) => line.startsWith("a#lint"))).toEqual([]);
    expect((await repo.build("lint")).ran).toEqual([]);
  });

  test("with cache: false runs in every build, and spares its dependents", async () => {
    const own = { "packages/lib/turbo.json": { extends: ["//"], tasks: { build: { cache: false } } } };
    const repo = await monorepo({ "turbo.json": TURBO }, member("lib"), member("app", ["lib"]), own);
    await repo.build();
    expect((await repo.build()).ran).toEqual(["lib#build"]);
  });
});
