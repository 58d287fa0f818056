// Every release must open what every earlier one wrote. scripts/keep-format.js makes the fixtures.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { extract } from "tar";
import { describe, expect, onTestFinished, test } from "vitest";
import { openRepository } from "../../repository/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { openIn } from "../support/repository.js";

const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));
const KEPT = readdirSync(FIXTURES).filter((file) => file.startsWith("home-"));

const LINT = ["acme.lint@1.2.0", ["plugin@1.0.0", ["@acme/api@1.0.0"]]];
const REPORT = ["report@1.0.0", ["@acme/api@2.0.0"]];

async function openKept(file: string) {
  const folder = temporaryFolder();
  await extract({ file: join(FIXTURES, file), cwd: folder });
  const cwd = join(folder, "project");
  const repository = await openRepository({ cwd, home: join(folder, "home"), offline: true });
  onTestFinished(() => repository.close());
  const require = createRequire(join(cwd, "package.json"));
  return { repository, lock: join(cwd, "rookery.lock"), modules: () => ["acme.lint", "alias", "report"].map(require) };
}

test("today's formats are kept", async () => {
  const cwd = temporaryFolder({ "package.json": {} });
  await (await openIn(cwd, [])).install();
  const read = (path: string) => JSON.parse(readFileSync(join(cwd, path), "utf8"));
  expect(KEPT).toContain(`home-${read("home/format-version")}-lock-${read("rookery.lock").lockVersion}.tgz`);
});

describe.each(KEPT)("%s, offline", (file) => {
  test("installs from the lock and the content store", async () => {
    const { repository, lock, modules } = await openKept(file);
    const locked = readFileSync(lock, "utf8");
    const warnings = [expect.stringContaining("takes acme.lint@1.2.0 from the storage local")];
    expect(await repository.install({ frozen: true })).toMatchObject({ changes: [], warnings });
    expect(modules()).toEqual([LINT, REPORT, REPORT]);
    expect(readFileSync(lock, "utf8")).toBe(locked);
    expect(await repository.verifyStore()).toMatchObject({ damaged: [] });
  });

  test("resolves anew from the local storage and the server's cache", async () => {
    const { repository, lock, modules } = await openKept(file);
    rmSync(lock);
    await repository.install();
    expect(modules()).toEqual([LINT, REPORT, REPORT]);
    expect(await repository.listLocal()).toMatchObject([
      { id: "acme.lint@1.2.0", tags: expect.arrayContaining(["stable"]) },
    ]);
    expect((await repository.inspect("acme.lint@stable")).files).toHaveLength(2);
  });
});

test.each(["home", "shelf"])("a %s in a newer format is refused", async (part) => {
  const cwd = temporaryFolder({ [`${part}/format-version`]: "999\r\n" });
  const failure = { code: "NEWER_FORMAT", message: expect.stringContaining(`${join(cwd, part)} has format 999`) };
  await expect(openIn(cwd, [{ type: "local", root: "shelf" }])).rejects.toMatchObject(failure);
});
