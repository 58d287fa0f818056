import fc from "fast-check";
import { expect, test } from "vitest";
import { startTestServer, type TestServer } from "../../support/server.js";

async function search(server: TestServer, text: string, paging = {}) {
  const response = await fetch(`${server.url}/-/v1/search?${new URLSearchParams({ text, ...paging }).toString()}`);
  expect(response.status).toBe(200);
  const { total, objects } = (await response.json()) as { total: number; objects: { package: { name: string } }[] };
  return { total, names: objects.map((hit) => hit.package.name), first: objects.at(0)?.package };
}

test("search ranks, takes prefixes, pages, and follows latest", async () => {
  const server = await startTestServer();
  const version = "1.0.0";
  await server.publish({ name: "a", version }, { "README.md": "Runs well beside a lint tool, in the café." });
  await server.publish({ name: "@acme/lint-lint", version, description: "lint", keywords: ["lint", "style"] });
  await server.publish({ name: "lint", version, description: "Finds mistakes", keywords: "check, code" });
  await server.publish({ name: "odd", version, description: 7, keywords: [{}, "a\0b"] });

  expect(await search(server, " LINT ")).toMatchObject({
    names: ["lint", "@acme/lint-lint", "a"],
    first: {
      version,
      description: "Finds mistakes",
      keywords: ["check", "code"],
      maintainers: [{ username: "admin" }],
    },
  });
  expect(await search(server, "lint", { from: "1", size: "1" })).toMatchObject({
    total: 3,
    names: ["@acme/lint-lint"],
  });
  expect(await search(server, "mist lin")).toMatchObject({ names: ["lint"] });
  expect(await search(server, "cafe")).toMatchObject({ names: ["a"] });
  expect(await search(server, "keywords:lint")).toMatchObject({ names: ["@acme/lint-lint"] });
  expect(await search(server, "")).toMatchObject({ total: 4 });
  expect((await fetch(`${server.url}/-/v1/search?size=-1`)).status).toBe(400);

  await server.publish({ name: "lint", version: "2.0.0", description: "Tidies" });
  expect(await search(server, "mistakes")).toMatchObject({ total: 0 });
  expect(await search(server, "tidies")).toMatchObject({ first: { version: "2.0.0" } });
});

test("any text can be searched for", async () => {
  const server = await startTestServer();
  await server.publish({ name: "lint", version: "1.0.0" });
  const syntax = fc.constantFrom('"', "'", "*", "(", "^", "-", ":", " ", "\0", "NOT", "NEAR", "keywords:", "%");
  const texts = fc.string({ unit: fc.oneof(syntax, fc.string({ unit: "binary", maxLength: 2 })) });
  await fc.assert(
    fc.asyncProperty(texts, async (text) => (await search(server, text)).total <= 1),
    { numRuns: 40 },
  );
});
