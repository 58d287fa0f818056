import { expect, test } from "vitest";
import { FormBrowser } from "../../support/form-browser.js";
import { publishRequest, put, startTestServer } from "../../support/server.js";
import { readBundlePage } from "./bundle-page.js";

const BUNDLES = {
  "api@1.0.0": {},
  "api@2.0.0": {},
  "old@1.0.0": { dependencies: { api: "^1", host: "^1" }, deprecated: "Use another" },
  "plugin@1.0.0": { peerDependencies: { api: "^1" } },
  "theme@1.0.0": { peerDependencies: { api: "^2" } },
  "host@1.0.0": { dependencies: { api: "^2", old: "^1", plugin: "^1", theme: "^1" } },
  "mac@1.0.0": { os: ["darwin"], dependencies: { api: "^2" } },
  "needy@1.0.0": { dependencies: { secret: "^1" } },
};

const linkedIn = (html: string) =>
  Array.from(html.matchAll(/bundle\/(\w+)\/v\/([\d.]+)" transform/g), ([, ...id]) => id.join("@"));
const textareaOf = (html: string) => /<textarea[^>]*>\n([^<]*)/.exec(html)?.[1]?.replaceAll("&quot;", '"');

test("the graph tab and the resolver page draw or explain, with the visitor's rights", async () => {
  const server = await startTestServer();
  for (const [id, fields] of Object.entries(BUNDLES)) {
    const [name = "", version = ""] = id.split("@");
    await server.publish({ name, version, ...fields });
  }
  const graphOf = (name: string, token?: string) => readBundlePage(server.url, `${name}/v/latest/graph`, token);
  const browser = new FormBrowser(server.url);
  async function paste(manifest: string, fields = {}) {
    const answer = await browser.post("/resolve", { manifest, ...fields });
    const { status, text } = answer.location ? await browser.follow(answer) : answer;
    // Each drawing of a form has a token of its own.
    return { status, text: text.replace(/name="form-token" value="[^"]*"/, "") };
  }

  const host = await graphOf("host");
  expect(linkedIn(host.html).sort()).toEqual(Object.keys(BUNDLES).slice(0, 6).sort());
  expect(host.text).toContain("5 bundles 4 direct dependencies 8 edges 1 name in several versions");
  expect(host.text).toContain("old 1.0.0 · deprecated api 1.0.0, host");
  expect(host.text).toContain("plugin 1.0.0 · unmet peer api 2.0.0 (unmet peer)");
  expect(host.text).toContain("theme 1.0.0 api 2.0.0 (public)");
  expect((await readBundlePage(server.url, "api/graph")).html).toContain("Graph of api@2.0.0");
  expect((await readBundlePage(server.url, "api/files")).html).toContain("Files · api@2.0.0");
  expect((await readBundlePage(server.url, "api/files/package.json")).html).toContain("package.json · api@2.0.0");
  expect((await graphOf("api")).text).toContain("api has no dependencies");
  expect((await graphOf("mac")).text).toMatch(/1 bundle .* on darwin x64\./s);

  const whileAbsent = [(await graphOf("needy")).html, (await paste('{"dependencies":{"secret":"1"}}')).text];
  expect(whileAbsent[0]).toContain("The dependencies of needy@1.0.0 cannot be resolved");
  await put(server.url, "secret", { ...publishRequest({ name: "secret", version: "1.0.0" }), access: "restricted" });
  expect([(await graphOf("needy")).html, (await paste('{"dependencies":{"secret":"1"}}')).text]).toEqual(whileAbsent);
  expect(linkedIn((await graphOf("needy", server.token)).html)).toEqual(["needy@1.0.0", "secret@1.0.0"]);
  expect(textareaOf((await browser.get("/resolve")).text)).toContain('"needy": "latest"');

  const saved = '\ufeff{\r\n"dependencies": {"api": "*"},\r\n"devDependencies": {"mac": "npm:api@2"}}\r\n';
  expect(linkedIn((await paste(saved)).text)).toEqual(["api@2.0.0"]);
  expect(linkedIn((await paste(saved, { prefer: "oldest" })).text)).toEqual(["api@1.0.0"]);
  expect(linkedIn((await paste(saved, { prefer: "oldest", dev: "on" })).text)).toEqual(["api@1.0.0", "api@2.0.0"]);

  const clash = await paste('{"dependencies": {"plugin": "1", "theme": "1"}}');
  expect(clash.text).toMatch(/theme 1\.0\.0 needs api \^2 as a peer.*Hint:.*gives an answer/s);
  expect((await paste('{"dependencies": {"<b>": "<i>"}}')).text).not.toMatch(/<b>&quot;|<i>/);

  const stale = await paste('{"name": "typed"}', { "form-token": "stale" });
  expect([stale.status, textareaOf(stale.text)]).toEqual([403, '{"name": "typed"}']);

  const mistakes = {
    '\n{\n  "name": oops\n}': "package.json, line 3, column 11: not valid JSON",
    " ": "Paste the text of a package.json",
    "[]": "must be a JSON object",
    [`{"a":${"[".repeat(9000)}${"]".repeat(9000)}}`]: "nests more than 64 deep",
    [`"${"x".repeat(100_000)}"`]: "larger than 100 kB",
  };
  for (const [typed, message] of Object.entries(mistakes)) {
    const { status, text } = await paste(typed);
    expect([status, textareaOf(text)]).toEqual([400, typed]);
    expect(text).toContain(message);
  }
});
