import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";

const ROOKERY = new URL("../../../dist/repository/index.js", import.meta.url);

test("a new process reuses a resolution, until a bundle asked for or a local one changes", async () => {
  const [server, cwd] = [await startTestServer(), temporaryFolder()];
  const storages = [{ type: "local" }, { type: "server", url: server.url }];
  const plugin = (version) =>
    server.publish(
      { name: "plugin", version, peerDependencies: { api: "1" } },
      { "index.js": `module.exports = "${version} " + require("api");` },
    );
  const api = async (words) => {
    const folder = temporaryFolder({
      "package.json": { name: "api", version: "1.0.0" },
      "index.js": `module.exports = "${words}";`,
    });
    await (await openIn(cwd, storages)).publish(folder, { local: true });
  };
  const start = async () => {
    const program = `import { openRepository } from "${ROOKERY}";
      const repository = await openRepository(${JSON.stringify({ home: "home", storages })});
      let resolved = false;
      const loader = await repository.load(["plugin", "api"], { onProgress: () => (resolved = true) });
      console.log(JSON.stringify([loader.require("plugin"), resolved]));
      await repository.close();`;
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program], { cwd });
    return JSON.parse(stdout);
  };

  await Promise.all([plugin("1.0.0"), api("first")]);
  expect([await start(), await start()]).toEqual([
    ["1.0.0 first", true],
    ["1.0.0 first", false],
  ]);
  await api("replaced");
  expect(await start()).toEqual(["1.0.0 replaced", true]);
  await plugin("1.1.0");
  expect(await start()).toEqual(["1.1.0 replaced", true]);
});
