import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { ownedName } from "../../concurrency/owned-files.js";
import { openRepository } from "../../repository/index.js";
import { workspaceWith } from "../repository/project/support.js";
import { bundleTarball, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

/** `tool` prints what `words` exports. With the argument `wait`, only once its input has ended. */
async function setUp() {
  const [server, home] = [await startTestServer(), temporaryFolder()];
  const script = `const say = () => console.log(require("words"));
    if (process.argv[2] === "wait") console.log("ready"), process.stdin.resume().on("end", say); else say();`;
  await server.publish({ name: "words", version: "1.0.0" }, { "index.js": 'module.exports = "sound";' });
  await server.publish(
    { name: "tool", version: "1.0.0", bin: "cli.js", dependencies: { words: "1" } },
    { "cli.js": script },
  );
  const surroundings = { env: { ROOKERY_HOME: home } };
  const repository = await openRepository({ home, storages: [{ type: "server", url: server.url }] });
  onTestFinished(() => repository.close());
  const command = (...args) => rookery([...args, "--server", server.url], surroundings);
  const laidOut = () =>
    join(
      home,
      "layout",
      filesBelow(join(home, "layout")).find((path) => /words@.*index\.js$/.test(path)),
    );
  return { server, home, surroundings, repository, command, laidOut };
}

function overwrite(path, content) {
  chmodSync(path, 0o644);
  writeFileSync(path, content);
}

test("verify repairs a file that was edited through its hard link, so that an offline run is right again", async () => {
  const { command, laidOut } = await setUp();
  await command("run", "tool");
  overwrite(laidOut(), 'module.exports = "wrong";');
  expect((await command("store", "verify")).stdout).toBe(
    "words@1.0.0: index.js had changed; repaired\nbundles checked: 2, damaged: 1\n",
  );
  expect((await command("run", "tool", "--offline")).stdout).toBe("sound\n");
});

test("verify finds a file that is gone from a folder or from the store, and says what it could not fetch", async () => {
  const { server, home, repository, command, laidOut } = await setUp();
  await command("run", "tool");
  expect(await repository.verifyStore()).toEqual({ checked: 2, damaged: [] });
  rmSync(laidOut());
  const stored = filesBelow(join(home, "store", "files")).map((path) => join(home, "store", "files", path));
  rmSync(stored.find((path) => readFileSync(path, "utf8").includes("say")));
  await server.close();
  expect((await repository.verifyStore()).damaged).toEqual([
    { id: "words@1.0.0", paths: ["index.js"], restored: true },
    { id: "tool@1.0.0", paths: ["cli.js"], restored: false },
  ]);
});

test("prune spares what a live program uses, and takes it once that has ended", async () => {
  const { server, home, surroundings, repository } = await setUp();
  const program = await startRookery(["run", "tool", "--server", server.url, "--", "wait"], surroundings);
  await once(program.stdout, "readable");
  expect(await repository.pruneStore()).toEqual({ bundles: 0, folders: 0, bytes: 0 });
  program.stdin.end();
  expect((await Promise.all([text(program.stdout), once(program, "close")]))[0]).toBe("ready\nsound\n");
  expect(await repository.pruneStore()).toMatchObject({ bundles: 2, folders: 2 });
  expect(filesBelow(home)).toEqual(["format-version"]);
});

test("prune takes the old copies of a folder, whether files were edited or added, and keeps the installed one", async () => {
  const { home, command, write } = await workspaceWith(
    {},
    {
      "package.json": { dependencies: { lib: "file:lib" } },
      "lib/package.json": { name: "lib", version: "1.0.0" },
      "lib/empty": "",
    },
  );
  for (const files of [{ "lib/a.js": "old" }, { "lib/a.js": "newer" }, { "lib/b.js": "added" }]) {
    write(files);
    await command(["install"]);
  }
  const repository = await openIn(home, [], home);
  expect(await repository.pruneStore()).toEqual({ bundles: 2, folders: 0, bytes: "old".length });
  expect(await repository.verifyStore()).toEqual({ checked: 1, damaged: [] });
});

test("a prune that is killed holds nobody up, and the next one clears what it left", async () => {
  const { home, surroundings, command } = await setUp();
  const pruners = join(home, "leases", "pruners");
  // A prune reads this lease while it has the lock, and a pipe with no writer keeps it there.
  const lease = join(home, "leases", "users", ownedName());
  for (const folder of [pruners, dirname(lease)]) mkdirSync(folder, { recursive: true });
  execFileSync("mkfifo", [lease]);
  const doomed = await startRookery(["store", "prune"], surroundings);
  await vi.waitFor(() => expect(readdirSync(pruners)).toHaveLength(1), 30_000);
  doomed.kill("SIGKILL");
  await once(doomed, "close");
  rmSync(lease);

  expect([(await command("run", "tool")).stdout, readdirSync(pruners).length]).toEqual(["sound\n", 1]);
  const draft = ownedName().replace(/\d+/, String(doomed.pid));
  const places = [".", "layout", "loaders", "params", "store", "local/local/bundles", "local/local/tarballs"];
  writeFiles(home, Object.fromEntries(places.map((place) => [join(place, draft), ""])));
  await (await openIn(home, [{ type: "local" }], home)).pruneStore();
  expect(filesBelow(home)).toEqual(["format-version"]);
});

test("eight processes share one empty home, while it is being pruned", async () => {
  const { home, repository, command } = await setUp();
  const pruning = setInterval(() => void repository.pruneStore(), 20);
  const runs = await Promise.all(Array.from({ length: 8 }, () => command("run", "tool"))).finally(() =>
    clearInterval(pruning),
  );
  expect(runs.map(({ status, stdout }) => [status, stdout])).toEqual(Array(8).fill([0, "sound\n"]));
  expect((await repository.verifyStore()).damaged).toEqual([]);
  expect(readdirSync(join(home, "store", "temporary"))).toEqual([]);
});

test("a process killed during a download leaves nothing that the next one trips over", async () => {
  const manifest = { name: "tool", version: "1.0.0", bin: "cli.js" };
  const tarball = bundleTarball(manifest, { "cli.js": 'console.log("whole")' });
  const versions = { "1.0.0": { ...manifest, dist: { integrity: integrityOf(tarball), tarball: "/tool.tgz" } } };
  const stall = vi.fn((response) => response.writeHead(200).write(tarball.subarray(0, 40)));
  const registry = await startRegistry({ "/tool": { versions }, "/tool.tgz": stall });
  const home = temporaryFolder();
  const [args, surroundings] = [["run", "tool", "--server", registry.url], { env: { ROOKERY_HOME: home } }];

  const doomed = await startRookery(args, surroundings);
  await vi.waitFor(() => expect(stall).toHaveBeenCalled(), 30_000);
  doomed.kill("SIGKILL");
  await once(doomed, "close");
  registry.routes["/tool.tgz"] = (response) => response.end(tarball);
  expect((await rookery(args, surroundings)).stdout).toBe("whole\n");

  expect(readdirSync(join(home, "store", "temporary"))).toHaveLength(1);
  await (await openRepository({ home, storages: [] })).pruneStore();
  expect([...readdirSync(join(home, "store", "temporary")), ...readdirSync(join(home, "layout"))]).toEqual([]);
});

test("a new home is marked with its format, and a newer one is refused by name and left alone", async () => {
  const home = join(temporaryFolder(), "home");
  await openRepository({ home, storages: [] });
  expect(readFileSync(join(home, "format-version"), "utf8")).toBe("1\n");
  writeFileSync(join(home, "format-version"), "2\r\n");
  const message = expect.stringContaining(`${home} has format 2`);
  await expect(openRepository({ home, storages: [] })).rejects.toMatchObject({ code: "NEWER_FORMAT", message });
  expect(existsSync(join(home, "store"))).toBe(false);
});
