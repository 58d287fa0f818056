import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import express from "express";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { fetchContent } from "../../../repository/fetch/fetch.js";
import type { FetchContext } from "../../../repository/fetch/fetcher.js";
import { parseGitSpec } from "../../../repository/fetch/git-spec.js";
import { resolveCommit } from "../../../repository/fetch/git.js";
import { status } from "../../storage/server/support.js";
import { temporaryFolder, writeFiles } from "../../support/bundles.js";
import { listen } from "../../support/listen.js";
import { startRegistry } from "../../support/registry.js";
import { contextWith, failure, id, MANIFEST, newRepository, textsOf } from "./support.js";

type Repository = ReturnType<typeof newRepository>;

const FILES = { "package.json": MANIFEST, "a.js": "1\n" };
const REFS = "/repo.git/info/refs?service=git-upload-pack";

const specOf = ({ folder }: Repository): string => `git+${pathToFileURL(folder).href}`;
const resolve = (text: string, context: FetchContext = contextWith()) => resolveCommit(parseGitSpec(text)!, context);
const fetch = async (text: string, context: FetchContext = contextWith(), name = id) =>
  fetchContent({ locator: await resolve(text, context), id: name }, context);
const configure = (text: string) => vi.stubEnv("GIT_CONFIG_GLOBAL", join(temporaryFolder({ config: text }), "config"));

/** By git's dumb protocol, which has no shallow fetch. */
async function serve(repositories: Record<string, Repository>): Promise<string> {
  const app = express();
  for (const [name, { folder, git }] of Object.entries(repositories)) {
    git("update-server-info");
    app.use(`/${name}`, express.static(join(folder, ".git")));
  }
  const server = createServer(app);
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}`;
}

describe("resolving", () => {
  test("finds the commit of a branch, a tag, a range or an abbreviation", async () => {
    const repository = newRepository(FILES);
    const { git, commit, first } = repository;
    git("tag", "v1.0.0");
    const second = commit();
    git("tag", "--annotate", "--message=Release", "v1.1.0");
    git("branch", "feature/x");
    const third = commit();
    git("tag", "2.0.0");
    const expected = {
      "": third,
      "#feature/x": second,
      "#v1.0.0": first,
      "#tag=v1.1.0": second,
      "#semver:^1": second,
      "#main~2": first,
      [`#${first.slice(0, 8)}`]: first,
    };
    for (const [fragment, wanted] of Object.entries(expected)) {
      expect((await resolve(specOf(repository) + fragment)).commit, fragment).toBe(wanted);
    }
  });

  test.each([
    ["#absent", "BUNDLE_NOT_FOUND", 'no branch, tag or commit "absent"'],
    ["#abcdef12", "BUNDLE_NOT_FOUND", "abcdef12"],
    [`#${"a".repeat(40)}`, "BUNDLE_NOT_FOUND", "has no commit"],
    ["#semver:^9", "BUNDLE_NOT_FOUND", "^9"],
    ["#semver:what", "INVALID_RANGE", "what"],
    ["#--all", "INVALID_MANIFEST", "not a git ref"],
    ["#path:absent", "BUNDLE_NOT_FOUND", "absent"],
    ["#path:../template", "INVALID_BUNDLE", "leads out"],
    ["/absent", "BUNDLE_NOT_FOUND", "absent"],
  ])("%s fails with %s", async (suffix, code, text) => {
    await expect(fetch(specOf(newRepository(FILES)) + suffix)).rejects.toMatchObject(failure(code, text));
  });

  test.each(["--version", "ext::true", "ssh://-V/repo"])("refuses the address %s", async (repository) => {
    await expect(resolveCommit({ repository }, contextWith())).rejects.toMatchObject({ code: "INVALID_MANIFEST" });
  });

  test.each([
    [503, "SERVER_UNAVAILABLE"],
    [403, "ACCESS_DENIED"],
    [401, "ACCESS_DENIED"],
    [404, "BUNDLE_NOT_FOUND"],
  ])("a %i is %s, and shows no credentials", async (answer, code) => {
    const { url } = await startRegistry({ [REFS]: status(answer) });
    const resolving = resolve(`${url.replace("//", "//secret@")}/repo.git`);
    await expect(resolving).rejects.toMatchObject({ code, message: expect.not.stringContaining("secret") });
  });

  test("a host that is down is an outage", async () => {
    const { url, stop } = await startRegistry();
    stop();
    await expect(fetch(`${url}/repo.git#${"a".repeat(40)}`)).rejects.toMatchObject(failure("SERVER_UNAVAILABLE", url));
  });

  test("a signal ends the wait for a silent host", async () => {
    const stop = new AbortController();
    const { url } = await startRegistry({ [REFS]: () => stop.abort(new Error("Stop")) });
    const context = contextWith({ signal: stop.signal });
    await expect(resolve(`${url}/repo.git`, context)).rejects.toThrow("Stop");
    expect(readdirSync(context.home)).toEqual([]);
  });

  test("a shorthand falls back from HTTPS to SSH", async () => {
    const { folder } = newRepository(FILES);
    vi.stubEnv("GIT_ALLOW_PROTOCOL", "file");
    configure(`[url "${folder}/absent"]\ninsteadOf = https://github.com/user/repo.git
      [url "${folder}"]\ninsteadOf = ssh://git@github.com/user/repo.git`);
    expect(textsOf(await fetch("user/repo"))).toEqual({ "a.js": "1\n" });
  });
});

describe("a commit", () => {
  test("is packed by npm's rules, and then needs neither git nor the network", async () => {
    const repository = newRepository({ "package.json": { name: "lib", files: ["a.js"] }, "a.js": "1", "b.js": "" });
    repository.commit({ "a.js": "2" });
    const spec = `git+${await serve({ repo: repository })}/repo#${repository.first}`;
    const context = contextWith();
    const content = await fetch(spec, context);
    expect([content.manifest.id.toString(), textsOf(content)]).toEqual(["lib@0.0.0", { "a.js": "1" }]);
    expect(readdirSync(context.home).sort()).toEqual(["cache", "leases", "store"]);

    vi.stubEnv("PATH", temporaryFolder());
    const offline = contextWith({ home: context.home, offline: true });
    expect((await fetch(spec, offline, content.manifest.id)).integrity).toBe(content.integrity);
    expect(offline.fetched).toEqual([]);
    await expect(fetch(spec, contextWith({ offline: true }))).rejects.toMatchObject({ code: "OFFLINE" });
    await expect(fetch(spec)).rejects.toMatchObject(failure("NOT_RUNNABLE", "needs the program git"));
  });

  test("gives a folder of its repository, under each name that stands in", async () => {
    const spec = `${specOf(newRepository({ ...FILES, "packages/b/b.js": "" }))}#path:packages/b`;
    const context = contextWith();
    const [a, b] = [await fetch(spec, context), await fetch(spec, context, BundleIdentifier.of("b"))];
    expect([a.manifest.name, b.manifest.name, textsOf(b)]).toEqual(["a", "b", { "b.js": "" }]);
  });

  test("cannot lead out by a link", async () => {
    const repository = newRepository(FILES);
    symlinkSync(temporaryFolder(FILES), join(repository.folder, "out"));
    repository.commit();
    await expect(fetch(`${specOf(repository)}#path:out`)).rejects.toMatchObject(failure("INVALID_BUNDLE", "leads out"));
  });

  test("is named where its manifest is broken", async () => {
    const repository = newRepository({ "package.json": "{" });
    await expect(fetch(specOf(repository))).rejects.toMatchObject(failure("INVALID_MANIFEST", repository.first));
  });

  test("has its submodules, and the line endings that were committed", async () => {
    const text = { ".gitattributes": "* text eol=crlf", ".npmignore": ".git*" };
    const [outer, inner] = [newRepository({ ...FILES, ...text }), newRepository({ "b.js": "2\n", ...text })];
    writeFiles(outer.folder, { ".gitmodules": '[submodule "inner"]\npath = inner\nurl = ../inner\n' });
    outer.git("add", ".gitmodules");
    outer.git("update-index", "--add", "--cacheinfo", `160000,${inner.first},inner`);
    outer.git("commit", "--message=Add");
    configure("[core]\nautocrlf = true");
    const content = await fetch(`git+${await serve({ outer, inner })}/outer`);
    expect(textsOf(content)).toEqual({ "a.js": "1\n", "inner/b.js": "2\n" });
  });

  test("is fetched with no token, and with nothing of a calling hook's repository", async () => {
    const spec = specOf(newRepository(FILES));
    const real = execFileSync("sh", ["-c", "command -v git"], { encoding: "utf8" }).trim();
    const bin = temporaryFolder({ git: `#!/bin/sh\nenv >> "$0.env"\nexec ${real} "$@"` });
    chmodSync(join(bin, "git"), 0o755);
    vi.stubEnv("PATH", bin + delimiter + process.env.PATH);
    vi.stubEnv("ROOKERY_TOKEN", "server-secret");
    vi.stubEnv("GIT_DIR", join(bin, "hook"));
    vi.stubEnv("GIT_INDEX_FILE", join(bin, "hook"));
    await fetch(spec);
    expect(readFileSync(join(bin, "git.env"), "utf8").includes("server-secret")).toBe(false);
    expect(existsSync(join(bin, "hook"))).toBe(false);
  });

  test("is prepared once, and only while that is allowed", async () => {
    const manifest = { ...MANIFEST, scripts: { prepare: "build" } };
    const spec = specOf(newRepository({ "package.json": manifest }));
    const prepare = vi.fn(async (folder: string) => writeFiles(folder, { "built.js": "" }));
    const [allow, refuse] = [vi.fn(() => prepare), vi.fn(() => undefined)];
    const home = temporaryFolder();
    const built = [];
    for (const preparerFor of [refuse, allow, refuse, allow]) {
      const context = contextWith({ home, preparerFor });
      const request = { locator: await resolve(spec), id };
      const [content] = await Promise.all([fetchContent(request, context), fetchContent(request, context)]);
      built.push("built.js" in textsOf(content));
    }
    expect(built).toEqual([false, true, false, true]);
    expect([prepare, allow, refuse].map(({ mock }) => mock.calls.length)).toEqual([1, 2, 2]);
  });

  test("with no prepare script asks for no preparer", async () => {
    const preparerFor = vi.fn();
    await fetch(specOf(newRepository(FILES)), contextWith({ preparerFor }));
    expect(preparerFor).not.toHaveBeenCalled();
  });
});
