import { execFile } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { startHost } from "../repository/plugins/set-support.js";

const ROOKERY = new URL("../../dist/repository/index.js", import.meta.url).href;

/** Runs code in a process of its own, which has `repository` and `open`. Gives what that returns. */
async function inProcess({ cwd, storages }: Awaited<ReturnType<typeof startHost>>, code: string): Promise<unknown> {
  const program = `
    const { openRepository } = await import(${JSON.stringify(ROOKERY)});
    const repository = await openRepository(${JSON.stringify({ cwd, home: "home", storages })});
    const open = () => repository.plugins({ lock: "plugins.lock" });
    console.log(JSON.stringify((await (async () => { ${code} })()) ?? null));
    await repository.close();`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program]);
  return JSON.parse(stdout);
}

test("a change that is killed at its last steps leaves the set and the way back as they were", async () => {
  const host = await startHost();
  host.publish("a@1.0.0");
  await inProcess(host, 'await (await open()).add("a");');
  host.publish("a@1.1.0");
  await inProcess(host, "await (await open()).update();");
  host.publish("a@1.2.0");
  const before = readFileSync(host.lock, "utf8");
  const killedAt = (file: string): string => `
    const plugins = await open();
    const [fs, { syncBuiltinESMExports }] = [(await import("node:fs")).default, await import("node:module")];
    const rename = fs.renameSync;
    const check = () => {
      fs.renameSync = (from, to) => {
        if (to.endsWith("${file}")) process.kill(process.pid, "SIGKILL");
        rename(from, to);
      };
      syncBuiltinESMExports();
    };
    await plugins.update({ check });`;
  const peek = `
    const plugins = await open();
    let previous;
    await plugins.rollback({ check: (candidate) => ((previous = candidate.get("a").version), false) }).catch(() => {});
    return [(await plugins.import("a")).id, previous];`;
  // After the check come two renames: the note of the set before, and the lock.
  for (const file of [".previous", "plugins.lock"]) {
    await expect(inProcess(host, killedAt(file))).rejects.toMatchObject({ signal: "SIGKILL" });
    expect(readFileSync(host.lock, "utf8")).toBe(before);
    expect(await inProcess(host, peek)).toEqual(["a@1.1.0", "1.0.0"]);
  }
  await inProcess(host, "await (await open()).update();");
  expect(await inProcess(host, peek)).toEqual(["a@1.2.0", "1.1.0"]);
  expect(readdirSync(host.cwd)).toEqual(["home", "plugins.lock"]);
});

test("processes that change one set lose nothing", async () => {
  const host = await startHost();
  const names = ["a", "b", "c"];
  for (const name of names) host.publish(`${name}@1.0.0`);
  await Promise.all(names.map((name) => inProcess(host, `await (await open()).add("${name}");`)));
  expect(await inProcess(host, "return (await open()).list().map(({ name }) => name);")).toEqual(names);
});

test("a prune spares the set and the one before, for as long as the lock exists", async () => {
  const host = await startHost();
  for (const version of ["1.0.0", "2.0.0", "3.0.0"]) host.publish(`a@${version}`);
  await inProcess(host, 'const plugins = await open(); for (const n of [1, 2, 3]) await plugins.add("a@" + n);');
  host.registry.stop();
  const prune = (): Promise<unknown> => inProcess(host, "return repository.pruneStore();");
  expect(await prune()).toMatchObject({ bundles: 1 });
  const text = readFileSync(host.lock, "utf8");
  writeFileSync(host.lock, "<<<<<<< in the midst of a merge");
  expect(await prune()).toMatchObject({ bundles: 0, folders: 0 });
  writeFileSync(host.lock, text);
  const both = `
    const plugins = await open();
    return [(await plugins.import("a")).id, (await plugins.rollback(), await plugins.import("a")).id];`;
  expect(await inProcess(host, both)).toEqual(["a@3.0.0", "a@2.0.0"]);
  rmSync(host.lock);
  expect(await prune()).toMatchObject({ bundles: 2 });
  expect(readdirSync(join(host.cwd, "home", "plugins"))).toEqual([]);
});
