import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";
import { packument, startRegistry } from "../../support/registry.js";
import { publishRequest, put, readPackument, startTestServer, type TestServer } from "../../support/server.js";

const version = "1.0.0";

async function search({ url }: TestServer, text: string, more = "&suggest=true") {
  const response = await fetch(`${url}/-/v1/search?text=${encodeURIComponent(text)}${more}`);
  const { objects, suggestions } = (await response.json()) as Record<
    string,
    { package: { name: string } }[] | undefined
  >;
  const namesOf = (results: typeof objects) => (results ?? []).map((result) => result.package.name);
  return { found: namesOf(objects), offered: namesOf(suggestions) };
}

test("each kind of slip in each word is offered, alone, among the others and in the whole name", async () => {
  const upstream = await startRegistry({ "/@aws%2Flambda-store": packument({ [version]: {} }) });
  const server = await startTestServer({ upstream: upstream.url });
  await readPackument(server.url, "@aws/lambda-store");
  await server.publish({ name: "@acme/body.parser", version });
  const slips = {
    "@aws/lambda-store": { aws: ["as", "was", "awz"], lambda: ["lamda", "almbda", "lambdas"], store: ["xstore"] },
    "@acme/body.parser": { acme: ["amce"], body: ["ody", "bodi"], parser: ["parrser"] },
  };
  for (const [name, words] of Object.entries(slips)) {
    for (const [word, typed] of Object.entries(words).flatMap(([word, all]) =>
      all.map((each) => [word, each] as const),
    )) {
      const whole = name.replace(word, typed);
      for (const text of [typed, whole, whole.replace(/\W/g, " ").toUpperCase()]) {
        expect(await search(server, text), text).toEqual({ found: [], offered: [name] });
      }
    }
  }
});

test("a slip is offered beside other results, and a text that is right gets no offer", async () => {
  const server = await startTestServer();
  const described = {
    vite: "",
    viewer: "",
    "vue-core": "",
    "vue-cors": "",
    mime: "",
    a: "time",
    b: "time",
    c: "time",
    kite: "",
    "mime-db": "",
  };
  for (const [name, description] of Object.entries(described)) await server.publish({ name, version, description });
  expect(await search(server, "vie")).toEqual({ found: ["viewer"], offered: ["vite", "vue-core", "vue-cors"] });
  expect(await search(server, "time")).toEqual({ found: ["a", "b", "c"], offered: ["mime"] });
  for (const text of ["vite", "core", "vue core", "view", "v", ""]) {
    expect((await search(server, text)).offered, text).toEqual([]);
  }
  expect(await search(server, "vie", "")).toEqual({ found: ["viewer"], offered: [] });
  expect(await search(server, "vie", "&suggest=true&from=1")).toEqual({ found: [], offered: [] });
});

test("the command offers from the server and from other storages, and marks what it lists", async () => {
  const upstream = await startRegistry({ "/old-lambda": packument({ [version]: { deprecated: "Gone" } }) });
  const server = await startTestServer({ upstream: upstream.url });
  await readPackument(server.url, "old-lambda");
  await put(
    server.url,
    "@acme/lambda",
    { ...publishRequest({ name: "@acme/lambda", version }), access: "restricted" },
    server.token,
  );
  const cwd = temporaryFolder({ "own.tgz": bundleTarball({ name: "own-lambda", version }) });
  const env = { ROOKERY_SERVER: server.url, ROOKERY_TOKEN: server.token };
  const run = (...words: string[]) => rookery(["search", ...words, "-U", "params.bundles=*.tgz"], { cwd, env });
  const [text, json] = await Promise.all([run("lamda"), run("old", "lamda", "--json")]);
  expect(text.stdout.split("\n").map((line) => line.trimEnd())).toEqual([
    "Did you mean:",
    "  own-lambda@1.0.0 (params)",
    "  @acme/lambda@1.0.0 (server, restricted)",
    "  old-lambda@1.0.0 (server, cached, deprecated)",
    "",
  ]);
  expect(JSON.parse(json.stdout)).toMatchObject({
    results: [],
    suggestions: [{ name: "old-lambda", deprecated: true }],
  });
});
