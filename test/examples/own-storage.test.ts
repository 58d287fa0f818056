import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { folderStorage } from "../../examples/own-storage/folder-storage.js";
import { openRepository } from "../../repository/index.js";
import { temporaryFolder } from "../support/bundles.js";

const EXAMPLE = fileURLToPath(new URL("../../examples/own-storage/run.js", import.meta.url));

test("a bundle runs from a folder of tarballs, with a dependency from the next storage", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8", env: {} });

  expect(output).toBe("acme.greet@1.0.0 comes from shelf\nacme.words@1.0.0 comes from local\nHello, shelf!\n");
});

test("the folder has a scoped bundle under the name that pack gives it", async () => {
  const [home, shelf, bundle] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  writeFileSync(join(bundle, "package.json"), JSON.stringify({ name: "@acme/lint", version: "1.0.0-rc.1" }));
  const repository = await openRepository({ home, cwd: home, storages: [folderStorage("shelf", shelf)] });
  onTestFinished(() => repository.close());
  await repository.pack(bundle, { destination: shelf });

  expect(`${(await repository.resolve("@acme/lint")).root.id}`).toBe("@acme/lint@1.0.0-rc.1");
  await expect(repository.resolve("acme-lint")).rejects.toThrow("the tarball of @acme/lint@1.0.0-rc.1");
});
