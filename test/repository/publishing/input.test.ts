import { expect, test } from "vitest";
import { A, openWith } from "./support.js";

test("a name that Windows cannot use gets a warning", async () => {
  const { repository } = await openWith({ "a/package.json": A, "a/aux.js": "", "a/why?.js": "" });
  const [{ warnings }] = await repository.publish(["a"], { dryRun: true });
  expect(warnings).toEqual([expect.stringMatching(/"aux.js": Windows takes "aux.js" for a device, and 1 more/)]);
});
