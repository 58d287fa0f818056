// npm run bench:load
// What a warm `repository.import` of express costs in a new process, beside importing it from node_modules.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openRepository } from "rookery";
import { startServer } from "rookery/server";
import { CHECKOUT, installedTreeOf } from "./harness/installed-tree.js";
import { alternate, inTemporaryFolder, measure, printComparison, printMachine } from "./harness/measure.js";
import { isolated } from "./harness/peers.js";

const ROUNDS = 11;

printMachine();
await inTemporaryFolder(async (folder) => {
  const token = "token-of-the-benchmark";
  const running = await startServer({ data: join(folder, "data"), adminToken: token });
  const [home, local, server] = [join(folder, "home"), { type: "local" }, { type: "server", url: running.url, token }];
  const tree = installedTreeOf("express");
  const repository = await openRepository({ home, storages: [local, server] });
  for (const isLocal of [true, false]) await repository.publish(tree, { local: isLocal, force: true });
  await repository.close();

  /** Times `expression` in a new process, after `setUp`. */
  const timed = (setUp, expression) => async () => {
    const program = `${setUp}
      const started = performance.now();
      const { default: express } = await ${expression};
      console.log(performance.now() - started);
      if (typeof express().listen !== "function") throw new Error("That is not express");
      await globalThis.repository?.close();`;
    const command = [process.execPath, "--input-type=module", "--eval", program];
    const { mib, stdout } = await measure(command, { cwd: CHECKOUT, env: isolated(folder, running.url) });
    return { mib, ms: Number(stdout) };
  };
  const loaded = (storage, spec) =>
    timed(
      `import { openRepository } from "rookery";
       globalThis.repository = await openRepository(${JSON.stringify({ home, storages: [storage] })});`,
      `repository.import("${spec}")`,
    );
  const { version } = JSON.parse(readFileSync(join(tree[0], "package.json"), "utf8"));
  const contenders = {
    node_modules: timed("", 'import("express")'),
    "local storage": loaded(local, "express@^5"),
    "server, exact version": loaded(server, `express@${version}`),
    "server, range": loaded(server, "express@^5"),
    "server, range, offline": loaded({ ...server, offline: true }, "express@^5"),
  };
  try {
    await alternate(contenders, 1);
    printComparison("A warm import of express", await alternate(contenders, ROUNDS));
  } finally {
    await running.close();
  }
});
