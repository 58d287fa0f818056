import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";

async function setUp(files = {}) {
  const server = await startTestServer();
  for (const version of ["1.0.0", "1.1.0-rc.1", "2.0.0"]) await server.publish({ name: "@acme/a", version });
  const cwd = temporaryFolder(files);
  const openWith = (token?: string) => openIn(cwd, [{ type: "server", url: server.url, token }]);
  const repository = await openWith(server.token);
  const tagsOf = async (bundle: string) => (await repository.listTags({ bundle }))[0]?.tags;
  return { server, repository, openWith, tagsOf };
}

test("a tag is added, moved and removed, and the repository sees that at once", async () => {
  const { repository, tagsOf } = await setUp();
  expect((await repository.info("@acme/a")).version).toBe("2.0.0");

  await repository.addTag("old", { bundle: "@acme/a@1.0.0" });
  expect(await repository.addTag(undefined, { bundle: "@acme/a@v1.0.0" })).toMatchObject({ tag: "latest" });
  expect(await tagsOf("@acme/a")).toEqual({ latest: "1.0.0", old: "1.0.0" });
  expect((await repository.info("@acme/a")).version).toBe("1.0.0");

  expect((await repository.removeTag("old", { bundle: "@acme/a" })).bundles).toMatchObject([{ versions: ["1.0.0"] }]);
  expect(await tagsOf("@acme/a")).toEqual({ latest: "1.0.0" });
});

test("a deprecation covers a range with its prereleases, and an empty message lifts it", async () => {
  const { repository } = await setUp();
  const messages = () =>
    Promise.all(
      ["1.0.0", "1.1.0-rc.1", "2.0.0"].map(async (each) => (await repository.info(`@acme/a@${each}`)).deprecated),
    );

  await repository.deprecate("Use 2", { bundle: "@acme/a@1" });
  expect(await messages()).toEqual(["Use 2", "Use 2", undefined]);
  await repository.deprecate("Not sent", { bundle: "@acme/a", dryRun: true });
  await repository.deprecate("", { bundle: "@acme/a@1.0.0" });
  await repository.deprecate("By tag", { bundle: "@acme/a@latest" });
  expect(await messages()).toEqual([undefined, "Use 2", "By tag"]);
});

test("a slip names its cause, and changes nothing", async () => {
  const { repository, openWith, tagsOf } = await setUp();
  const codeOf = (work: Promise<unknown>) => work.catch(({ code }) => code);
  const bundle = "@acme/a@1.0.0";

  expect(
    await Promise.all(
      [
        repository.addTag("next", { bundle: "@acme/a@^1" }),
        repository.addTag("1.x", { bundle }),
        repository.addTag("next", { bundle: "@acme/a@3.0.0" }),
        repository.listTags({ bundle: "absent" }),
        repository.removeTag("constructor", { bundle }),
        repository.removeTag("latest", { bundle }),
        repository.deprecate("No", { bundle: "@acme/a@3" }),
        (await openWith()).addTag("next", { bundle }),
      ].map(codeOf),
    ),
  ).toEqual([
    "INVALID_IDENTIFIER",
    "INVALID_CONFIGURATION",
    "BUNDLE_NOT_FOUND",
    "BUNDLE_NOT_FOUND",
    "NOT_FOUND",
    "PUBLISH_REFUSED",
    "BUNDLE_NOT_FOUND",
    "ACCESS_DENIED",
  ]);
  expect(await tagsOf("@acme/a")).toEqual({ latest: "2.0.0" });
});

test("members are tagged at their own versions, and only once all of them are there", async () => {
  const { server, repository, tagsOf } = await setUp({
    "package.json": { workspaces: ["a", "b", "app"] },
    "a/package.json": { name: "@acme/a", version: "1.0.0" },
    "b/package.json": { name: "b", version: "3.0.0" },
    "app/package.json": { name: "app", version: "1.0.0", private: true },
  });

  await expect(repository.addTag("stable", { recursive: true })).rejects.toThrow("has no bundle b");
  expect(await tagsOf("@acme/a")).toEqual({ latest: "2.0.0" });

  await server.publish({ name: "b", version: "3.0.0" });
  await repository.addTag("stable", { recursive: true });
  expect(await repository.listTags({ recursive: true })).toMatchObject([
    { name: "@acme/a", tags: { stable: "1.0.0" } },
    { name: "b", tags: { stable: "3.0.0" } },
  ]);
});

test("a member is looked for where its publishConfig sends it", async () => {
  const other = await startTestServer();
  await other.publish({ name: "@acme/a", version: "5.0.0" });
  const { url } = await startTestServer();
  const cwd = temporaryFolder({
    ".npmrc": `registry=${url}\n`,
    "package.json": { name: "@acme/a", version: "5.0.0", publishConfig: { registry: other.url } },
  });

  expect(await (await openIn(cwd, undefined)).listTags()).toMatchObject([{ tags: { latest: "5.0.0" } }]);
});

test("whoami names the token's user, and says so where there is none", async () => {
  const { server, openWith } = await setUp();

  expect(await (await openWith(await server.addUser("dev"))).whoami()).toMatchObject({ username: "dev" });
  await expect((await openWith()).whoami()).rejects.toMatchObject({
    hint: expect.stringContaining("No token was sent"),
  });
  await expect((await openWith("wrong")).whoami()).rejects.toMatchObject({ code: "ACCESS_DENIED" });
});
