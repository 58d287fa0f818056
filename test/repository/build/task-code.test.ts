import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { buildIn, buildProject, projectWith, running, taskBundle as lint } from "../../support/build.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";

const tasks = { check: "./tasks.js#check" };

describe("a bundle's task", () => {
  test("is taken at the locked version where that fits, and is one task for each version", async () => {
    const names = ["lint#check", "acme.lint@^1#check", "acme.lint@^2#check", "acme.lint@latest#check"];
    const manifest = { devDependencies: { lint: "npm:acme.lint@^1" } };
    const project = await projectWith(manifest, running(...names), [lint("1.0.0"), lint("2.0.0")]);
    const result = ["1.0.0", "1.0.0", "2.0.0", "2.0.0"];
    expect((await project.build()).ran.toSorted()).toEqual(["acme.lint#check", "acme.lint@2.0.0#check"]);
    expect(existsSync(join(project.folder, "node_modules"))).toBe(false);

    await project.publish(lint("1.1.0"));
    await project.publish(lint("2.0.0"));
    expect(await project.build()).toMatchObject({ result, ran: [] });
    project.write({ "package.json": { devDependencies: { lint: "npm:acme.lint@^1.1" } } });
    expect(await project.build()).toMatchObject({ result: result.with(0, "1.1.0").with(1, "1.1.0") });
    expect(project.read("rookery.lock")).toContain("acme.lint@1.1.0");
  });

  test("starts the version that its own bundle depends on, and reruns with that alone", async () => {
    const outer = lint(
      "1.0.0",
      { name: "@acme/outer", dependencies: { "acme.lint": "^1" } },
      'return context.run("acme.lint#check");',
    );
    const dependencies = { "@acme/outer": "^1", "acme.lint": "^2" };
    const bundles = [lint("1.0.0"), lint("2.0.0"), outer];
    const project = await projectWith({ dependencies }, running("@acme/outer#check"), bundles);
    expect((await project.build()).result).toEqual(["1.0.0"]);

    await project.publish(lint("2.1.0"));
    await project.repository.update("acme.lint");
    expect((await project.build()).ran).toEqual([]);
    await project.publish(lint("1.0.0", {}, 'return "replaced";'));
    await expect(project.build()).rejects.toThrow(/acme.lint@1.0.0 is locked as/);
    await project.repository.update("acme.lint");
    expect((await project.build()).result).toEqual(["replaced"]);
  });

  test("follows the best version where the project does not depend on it, even below a skipped task", async () => {
    const script = `export const outer = { run: (_, context) => context.run("acme.lint#check") };
      export default (build) => build.run(outer);`;
    const project = await projectWith({}, script, [lint("1.0.0")]);
    await project.build();
    await project.publish(lint("1.1.0"));
    expect((await project.build()).result).toBe("1.1.0");
    await project.publish(lint("1.1.0", {}, 'return "replaced";'));
    expect((await project.build()).result).toBe("replaced");
  });

  test("needs no request once it is locked and stored", async () => {
    const tarball = lint("1.0.0");
    const registry = await startRegistry({ "/lint.tgz": (response) => response.end(tarball) });
    const dist = { integrity: integrityOf(tarball), tarball: `${registry.url}/lint.tgz` };
    registry.routes["/acme.lint"] = packument({ "1.0.0": { name: "acme.lint", version: "1.0.0", dist } });
    const folder = temporaryFolder({
      "package.json": { dependencies: { "acme.lint": "^1" } },
      "rookery.build.mjs": running("acme.lint#check"),
    });
    const build = async () => buildIn(await openIn(folder, [{ type: "server", url: registry.url }]));
    expect((await build()).result).toEqual(["1.0.0"]);
    registry.requests.length = 0;
    expect(await build()).toMatchObject({ result: ["1.0.0"], ran: [] });
    expect(registry.requests).toEqual([]);
  });

  test("may be in a linked folder, whose files count", async () => {
    const project = await projectWith({ dependencies: { mine: "link:mine" } }, running("mine#check"), [], {
      "mine/package.json": { name: "mine", version: "1.0.0", rookery: { tasks } },
      "mine/tasks.js": "module.exports = { check: { run: () => 1 } };",
    });
    await project.build();
    expect((await project.build()).ran).toEqual([]);
    project.write({ "mine/tasks.js": "module.exports = { check: { run: () => 2 } };" });
    expect((await project.build()).result).toEqual([2]);
  });

  test("reads a published bundle as a root, and reruns only if the file differs in a new version", async () => {
    const sdk = (version: string, header: string) => bundleTarball({ name: "acme.sdk", version }, { "a.h": header });
    const script = `export const config = { roots: { sdk: { provider: "bundle", spec: "acme.sdk@^1" } } };
      export const read = { run: async (_, { files }) => files.readText((await files.list("sdk:/*.h"))[0]) };
      export default (build) => build.run(read);`;
    const project = await projectWith({}, script, [sdk("1.0.0", "old")]);
    expect((await project.build()).result).toBe("old");
    await project.publish(sdk("1.1.0", "old"));
    expect((await project.build()).ran).toEqual([]);
    await project.publish(sdk("1.2.0", "new"));
    expect(await project.build()).toMatchObject({ result: "new", reasons: ["sdk:/a.h changed"] });
  });

  test("that cannot be had is explained", async () => {
    const listed = { gone: "./tasks.js#gone", five: "./tasks.js#five", lost: "./lost.js#check" };
    const expected = {
      "acme.none#check": /acme\.none/,
      "acme.lint#chek": /acme.lint@1.0.0 has no task "chek". Its tasks are five, gone, lost/,
      "acme.lint#gone": /export "gone" of tasks.js, which is missing/,
      "acme.lint#five": /which is no task/,
      "acme.lint#lost": /lost.js of acme.lint@1.0.0, which is no file/,
      "acme.lint": /is not the name of a task/,
      "a b#check": /is not a bundle name/,
    };
    const script = `export default (build) => Promise.all(${JSON.stringify(Object.keys(expected))}.map(async (name) => {
      try { await build.run(name); } catch (error) { return error.message; } }));`;
    const project = await projectWith({}, script, [lint("1.0.0", { rookery: { tasks: listed } })]);
    expect((await project.build()).result).toEqual(Object.values(expected).map((each) => expect.stringMatching(each)));
  });
});

describe("a task object", () => {
  const DEFINE = 'const defineTask = (task) => (globalThis[Symbol.for("rookery.onTaskDefined")]?.(task), task);';

  test("is told from the others of its factory by defineTask", async () => {
    const project = await buildProject(`${DEFINE}
      const tasks = [1, 2].map((value) => defineTask({ name: "make", run: () => value }));
      export default (build) => Promise.all(tasks.map((task) => build.run(task)));`);
    expect(await project.build()).toMatchObject({ result: [1, 2], ran: ["make (1)", "make (2)"], warnings: [] });
    expect(await project.build()).toMatchObject({ result: [1, 2], ran: [] });
  });

  test("is shared by targets if it is a constant, and not if it may be a closure", async () => {
    const project = await buildProject(`const shared = { run: () => "shared" };
      const make = (value) => ({ run: () => value });
      export const a = (build) => Promise.all([build.run(shared), build.run(make("a"))]);
      export const b = (build) => Promise.all([build.run(shared), build.run(make("b"))]);`);
    expect((await project.build("a")).ran).toContain("shared");
    expect(await project.build("b")).toMatchObject({ result: ["shared", "b"], ran: [expect.stringMatching(/^task-/)] });
  });

  test("is not taken for another of its name that has other code", async () => {
    const project = await buildProject(`export const a = (build) => build.run({ name: "make", run: () => "a" });
      export const b = (build) => build.run({ name: "make", run: () => "b" });`);
    await project.build("a");
    expect((await project.build("b")).result).toBe("b");
    expect((await project.build("b")).ran).toEqual([]);
  });

  test("that is written inside a task follows what that has read", async () => {
    const script = `export const outer = { async run(path, context) {
        const text = await context.files.readText(path);
        return context.run({ run: (_, { files }) => files.write(path + ".out", text).then(() => text) });
      } };
      export default (build) => Promise.all([build.run(outer, "a"), build.run(outer, "b")]);`;
    const project = await buildProject(script, { a: "1", b: "2" });
    await project.build();
    expect(await project.build()).toMatchObject({ result: ["1", "2"], ran: [] });
    project.write({ a: "3" });
    expect(await project.build()).toMatchObject({ result: ["3", "2"], ran: ["outer", expect.any(String)] });
    expect([project.read("a.out"), project.read("b.out")]).toEqual(["3", "2"]);
  });

  const VALUES = `const values = { run: (_, { files }) => files.readJson("values.json") };`;
  const overValues = (task: string) => `${VALUES}
    class Holder { constructor(value) { this.value = value; } run() { return this.value; } }
    class Hider { #value; constructor(value) { this.#value = value; } run() { return this.#value; } }
    export default async (build) => Promise.all((await build.run(values)).map((value) => {
      const get = (depth = 1) => (depth > 0 ? get(depth - 1) : value), url = new URL("a:" + value);
      return build.run(${task});
    }));`;

  test.each([
    ["a variable", "{ run: () => value }", 1],
    ["a variable, under a name", '{ name: "one", run: () => value }', 1],
    ["a function's variable", "{ run: () => get() }", 1],
    ["a field", "new Holder(value)", 1],
    ["a private field", "new Hider(value)", 2],
    ["an instance", "{ run: () => Number(url.pathname) }", 2],
    ["a bound argument", "{ run: ((given) => given).bind(null, value) }", 2],
  ])("that holds %s is never skipped for another value", async (_, task, reruns) => {
    const project = await buildProject(overValues(task), { "values.json": [1, 2] });
    expect((await project.build()).result).toEqual([1, 2]);
    project.write({ "values.json": [3, 1] });
    const { result, ran } = await project.build();
    expect([result, ran.filter((label) => label !== "values").length]).toEqual([[3, 1], reruns]);
  });

  test("that is written in targets is one task while it holds the same, and follows process.env", async () => {
    const start = `(build) => { const read = build.run(values);
      return build.run({ name: "join", run: async () => join(process.env.FLAVOUR, await read) }); }`;
    const script = `import { join } from "node:path"; ${VALUES} export const a = ${start}, b = ${start};`;
    const project = await buildProject(script, { "values.json": '"x"' });
    vi.stubEnv("FLAVOUR", "plain");
    await project.build("a");
    expect((await project.build("b")).ran).toEqual([]);
    vi.stubEnv("FLAVOUR", "rich");
    expect(await project.build("b")).toMatchObject({ result: join("rich", "x"), ran: ["join"] });
  });

  test("may come from an installed package", async () => {
    const project = await buildProject('import { task } from "tool"; export default (build) => build.run(task);', {
      "node_modules/tool/package.json": { name: "tool", type: "module", exports: "./index.js" },
      "node_modules/tool/index.js": "export const task = { run: () => 1 };",
    });
    await project.build();
    expect(await project.build()).toMatchObject({ result: 1, ran: [] });
  });
});
