// Plugins from npm, in a set, on a host that has installed markdown-it, PostCSS and Fastify itself.
import { readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { hostLoader } from "../../repository/index.js";
import { findInstalled } from "../../repository/layout/package-folder.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { REAL_PLUGINS } from "../support/locked-tarballs.js";
import { serveLockedVersions } from "../support/real-workspace.js";
import { openIn } from "../support/repository.js";

const PINNED = JSON.parse(readFileSync(join(REAL_PLUGINS, "package.json"), "utf8")).dependencies;

/** A host of the package `api`, with these plugins in its set. */
async function hostOf(api: string, specs: string[]) {
  const { url } = await serveLockedVersions(REAL_PLUGINS);
  // Hoisted, as npm installs: postcss then lies beside other folders whose names start alike.
  const manifest = { dependencies: { [api]: PINNED[api] }, rookery: { layout: "hoisted" } };
  const folder = temporaryFolder({ "package.json": manifest });
  const repository = await openIn(folder, [{ type: "server", url }], temporaryFolder());
  await repository.install();
  const warnings: string[] = [];
  const plugins = await repository.plugins({
    lock: "plugins.lock",
    parent: hostLoader(join(folder, "host.js"), [api]),
    onWarning: (message) => warnings.push(message),
  });
  await plugins.add(specs);
  return {
    ...{ folder, plugins, warnings },
    own: createRequire(join(folder, "host.js"))(api),
    ownFolder: realpathSync(join(folder, "node_modules", api)),
    defaultOf: async (name: string) => (await plugins.import<{ default: () => unknown }>(name)).default,
    folderOf: (name: string) => plugins.get(name)?.folder ?? expect.unreachable(`${name} is not in the set`),
  };
}

test("markdown-it's plugins render with the host's markdown-it", async () => {
  const names = ["markdown-it-anchor", "markdown-it-attrs", "markdown-it-footnote"];
  const host = await hostOf("markdown-it", names);
  const markdown = new host.own();
  for (const name of names) markdown.use(await host.defaultOf(name));

  const html = markdown.render("# Big Birds\n\nRooks[^1] {.black}\n\n[^1]: Corvus frugilegus");
  expect(html).toContain('<h1 id="big-birds"');
  expect(html).toContain('<p class="black">Rooks<sup class="footnote-ref">');
  for (const name of ["markdown-it-anchor", "markdown-it-attrs"]) {
    expect(findInstalled("markdown-it", host.folderOf(name))).toBe(host.ownFolder);
  }
  expect(host.warnings).toEqual([]);
});

test("PostCSS's plugins run on the host's PostCSS, and in a process with permissions", async () => {
  const host = await hostOf("postcss", ["autoprefixer", "postcss-nested"]);
  const [nested, autoprefixer] = [host.plugins.require("postcss-nested"), host.plugins.require("autoprefixer")];
  const browsers = { overrideBrowserslist: ["safari 12"] };
  const processor = host.own([nested, (autoprefixer as (options: object) => unknown)(browsers)]);

  const { css } = await processor.process("a { b { user-select: none } }", { from: undefined });
  expect(css).toBe("a b { -webkit-user-select: none; user-select: none }");
  for (const name of ["autoprefixer", "postcss-nested"]) {
    expect(createRequire(join(host.folderOf(name), "index.js"))("postcss")).toBe(host.own);
  }
  expect(host.warnings).toEqual([]);

  writeFiles(host.folder, { "site/browsers": "safari 12" });
  const env = { BROWSERSLIST_CONFIG: join(host.folder, "site/browsers") };
  const spawn = (read: string[]) =>
    host.plugins.spawn<{ info(): string }>("autoprefixer", { permissions: { read }, env });
  const allowed = await spawn(["site"]);
  expect(await allowed.info()).toMatch(/^Browsers:\n {2}Safari: 12\n\n.*user-select: webkit/s);
  await host.plugins.stop(allowed);
  await expect((await spawn([])).info()).rejects.toThrow("Can't read");
});

test("Fastify's plugins serve on the host's Fastify, and a check keeps out one for an older Fastify", async () => {
  const names = ["@fastify/cors", "@fastify/sensible"];
  const host = await hostOf("fastify", names);
  const app = host.own();
  onTestFinished(() => app.close());
  for (const name of names) await app.register(await host.defaultOf(name));
  app.get("/", () => app.httpErrors.imateapot());

  const { statusCode, headers } = await app.inject({ url: "/", headers: { origin: "http://rookery.test" } });
  expect([statusCode, headers["access-control-allow-origin"]]).toEqual([418, "*"]);
  // They bring no Fastify of their own.
  for (const name of names) expect(findInstalled("fastify", host.folderOf(name))).toBeUndefined();

  // They declare no peer, so only Fastify itself can tell that one does not fit.
  const before = host.plugins.list();
  const change = host.plugins.add("@fastify/cors@9", {
    async check(candidate) {
      const trial = host.own();
      for (const { name } of candidate.list()) trial.register(candidate.import(name));
      await trial.ready();
      await trial.close();
    },
  });
  await expect(change).rejects.toThrow("expected '4.x' fastify version");
  expect(host.plugins.list()).toEqual(before);
});
