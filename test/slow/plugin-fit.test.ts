import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startHost } from "../repository/plugins/set-support.js";

test("a set with a misfit opens though the server never answers", async () => {
  const host = await startHost();
  host.publish("lint@1.0.0", { peerDependencies: { api: "^1" } });
  host.publish("format@1.0.0");
  await (await host.open()).plugins.add(["lint", "format"]);
  let waiting = 0;
  host.registry.routes["/lint"] = (response) => {
    waiting++;
    response.on("close", () => waiting--);
  };

  const { plugins } = await host.open({ api: "2.0.0" });
  expect(plugins.problems).toMatchObject([{ name: "lint", kind: "misfit", fitting: undefined }]);
  expect(plugins.problems[0]?.message).toMatch(/would fit is unknown: No answer came/);
  expect(await plugins.import("format")).toMatchObject({ id: "format@1.0.0" });
  // A request that went on would keep the host from exiting, and the update would wait for its answer.
  await expect.poll(() => waiting, { timeout: 10_000 }).toBe(0);
  host.publish("lint@1.1.0", { peerDependencies: { api: "^2" } });
  expect((await plugins.update()).updated).toEqual([{ name: "lint", from: "1.0.0", to: "1.1.0" }]);
});

test("a failed install script or a damaged tarball stops no other plugin", async () => {
  const host = await startHost();
  const flag = join(host.cwd, "fails");
  const script = `process.exit(Number(require("fs").existsSync(${JSON.stringify(flag)})));`;
  host.publish("built@1.0.0", { scripts: { install: "node build.js" } }, { "build.js": script });
  host.publish("damaged@1.0.0");
  host.publish("format@1.0.0");
  await (await host.open({ allowScripts: ["built"] })).plugins.add(["built", "damaged", "format"]);
  writeFileSync(flag, "");
  host.registry.routes["/damaged/-/damaged-1.0.0.tgz"] = (response) => response.end("other bytes");

  const { plugins } = await host.open({ home: "second", allowScripts: ["built"] });
  expect([...(await plugins.importAll()).loaded.keys()]).toEqual(["format"]);
  expect(plugins.problems).toMatchObject([
    { name: "built", kind: "unavailable", code: "INSTALL_SCRIPT_FAILED" },
    { name: "damaged", kind: "unavailable", code: "INTEGRITY" },
  ]);
});
