import { chmodSync, readdirSync, readFileSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { placeEntries, TreeReader } from "../../../../repository/build/remote/tree.js";
import { filesBelow, temporaryFolder } from "../../../support/bundles.js";

test("a file comes with its mode, and with the links that lead to it", async () => {
  const root = temporaryFolder({ "real/run.sh": "echo", "real/other": "", "a/keep": "" });
  chmodSync(join(root, "real/run.sh"), 0o750);
  symlinkSync("../real", join(root, "a/folder"));
  symlinkSync(join(root, "a/folder/run.sh"), join(root, "absolute"));
  const tree = new TreeReader(root);
  tree.addFile("absolute");

  const copy = temporaryFolder();
  await placeEntries(copy, tree.entries, () => [Buffer.from("ec"), Buffer.from("ho")]);
  expect(readdirSync(join(copy, "real"))).toEqual(["run.sh"]);
  expect(["absolute", "a/folder"].map((path) => readlinkSync(join(copy, path)))).toEqual([
    "a/folder/run.sh",
    "../real",
  ]);
  expect(readFileSync(join(copy, "absolute"), "utf8")).toBe("echo");
  expect(statSync(join(copy, "absolute")).mode & 0o777).toBe(0o750);
});

test("nothing is placed outside the folder", async () => {
  const outer = temporaryFolder({ "copy/keep": "", "beside/keep": "" });
  const copy = join(outer, "copy");
  symlinkSync("../beside", join(copy, "out"));
  for (const path of ["../beside/x", "a/../../beside/x", join(outer, "beside/x"), "out/x"]) {
    await expect(placeEntries(copy, [{ path, hash: "", mode: 0o644 }], () => [])).rejects.toThrow(
      "outside the project",
    );
  }
  expect(filesBelow(join(outer, "beside"))).toEqual(["keep"]);
});
