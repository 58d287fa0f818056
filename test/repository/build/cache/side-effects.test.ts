import { expect, test } from "vitest";
import { checkoutsOf, taskScript } from "./support.js";

const TOOL = `(await import("node:fs")).writeFileSync(await files.localPath("b"), "made");`;

test.each([
  ["shows nothing for its run", `log(await files.readText("a"));`, "", false],
  ["shows nothing, but asks to be kept", `await files.readText("a");`, "cache: true,", true],
  ["does not declare what its tool wrote", `${TOOL} return 1;`, "", false],
  ["declares what its tool wrote", `${TOOL} await files.declare({ written: ["b"] });`, "", true],
  ["reads in the folder that its tool got", `await files.localPath("."); return files.readText("a");`, "", true],
])("whether a task is restored that %s", async (_, body, fields, isRestored) => {
  const { checkOut } = checkoutsOf(taskScript(body, fields));
  await (await checkOut()).build();
  expect((await (await checkOut()).build()).ran).toEqual(isRestored ? [] : ["work"]);
});
