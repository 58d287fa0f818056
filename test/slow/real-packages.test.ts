// Loads packages of this checkout's node_modules from a local storage, in a process that cannot see that folder.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { installedTreeOf } from "../../bench/harness/installed-tree.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { openIn } from "../support/repository.js";

const ROOKERY = new URL("../../dist/repository/index.js", import.meta.url);

/** Publishes a package's tree, and returns what the body of an async function makes of it in another process. */
async function hostOf(name: string, body: string): Promise<{ result: unknown; layout: string }> {
  const cwd = temporaryFolder();
  const repository = await openIn(cwd, [{ type: "local" }]);
  await repository.publish(installedTreeOf(name), { local: true, force: true });
  writeFiles(cwd, {
    "host.mjs": `import { openRepository } from ${JSON.stringify(ROOKERY)};
      const repository = await openRepository({ home: "home", storages: [{ type: "local" }] });
      console.log(JSON.stringify(await (async () => { ${body} })()));
      await repository.close();`,
  });
  const { stdout } = await promisify(execFile)(process.execPath, ["host.mjs"], {
    cwd,
    env: { HOME: cwd, PREFIX: cwd },
  });
  return { result: JSON.parse(stdout), layout: join(cwd, "home/layout") };
}

test("express answers a request", async () => {
  const { result } = await hostOf(
    "express",
    `const { default: express } = await repository.import("express");
     const app = express().use(express.json()).post("/:name", (request, response) => {
       response.set("connection", "close").json({ ...request.params, ...request.body });
     });
     const server = app.listen(0, "127.0.0.1");
     await new Promise((listening) => server.once("listening", listening));
     const request = { method: "POST", headers: { "content-type": "application/json" }, body: '{"eggs":3}' };
     const answer = await (await fetch("http://127.0.0.1:" + server.address().port + "/rook", request)).json();
     server.close();
     return answer;`,
  );
  expect(result).toEqual({ name: "rook", eggs: 3 });
});

test("typescript checks a file against the declarations that it ships", async () => {
  const { result } = await hostOf(
    "typescript",
    `const ts = (await repository.load(["typescript"])).require("typescript");
     ts.sys.writeFile("a.ts", "const count: string = [1].length;");
     const program = ts.createProgram(["a.ts"], { lib: ["lib.es5.d.ts"], types: [] });
     return ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText);`,
  );
  expect(result).toEqual(["Type 'number' is not assignable to type 'string'."]);
});

test("lightningcss finds the native addon for this platform among its optional dependencies", async () => {
  const { result } = await hostOf(
    "lightningcss",
    `const { transform } = await repository.import("lightningcss");
     return String(transform({ code: Buffer.from("a { color: #ff0000 }"), minify: true }).code);`,
  );
  expect(result).toBe("a{color:red}");
});

test("eslint, which is in a cycle with its utilities, lints", async () => {
  const { result, layout } = await hostOf(
    "eslint",
    `const { Linter } = await repository.import("eslint");
     return new Linter().verify("let unused;", { rules: { "no-unused-vars": "error" } }).map(({ ruleId }) => ruleId);`,
  );
  expect(result).toEqual(["no-unused-vars"]);
  expect(readdirSync(layout).filter((unit) => existsSync(join(layout, unit, "1")))).toHaveLength(1);
});
