import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import type { AnswerJson } from "../../storage/answer/answer.js";
import { UncheckedAnswer } from "../../storage/answer/consultation.js";
import { ResolverService } from "../../server/resolving/service.js";
import { registryWith } from "../repository/project/support.js";
import { bundleTarball, type Files, temporaryFolder } from "../support/bundles.js";
import { ASKED, startRelay } from "../support/relay.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

const json = JSON.stringify;

async function start() {
  const server = await startTestServer();
  for (const version of ["1.0.0", "1.1.0", "2.0.0"]) await server.publish({ name: "leaf", version });
  await server.publish({ name: "top", version: "1.0.0", dependencies: { leaf: "^1" } });
  const relay = await startRelay(server);
  const storage = { type: "server", url: relay.url, isRookery: true } as const;
  const checks = vi.spyOn(UncheckedAnswer.prototype, "isBorneOutBy");
  onTestFinished(() => checks.mockRestore());
  /** Locks the project in a new home. */
  const lockIn = async (cwd: string, settings = {}, earlier: Parameters<typeof openIn>[1] = []) => {
    checks.mockClear();
    const repository = await openIn(cwd, [...earlier, { ...storage, ...settings }], temporaryFolder());
    await repository.install({ lockfileOnly: true });
    const wasAccepted = checks.mock.results.some(({ value }) => value === true);
    return { lock: readFileSync(join(cwd, "rookery.lock"), "utf8"), wasAccepted, seen: relay.seen.splice(0) };
  };
  return { server, relay, storage, lockIn };
}

const project = (more = {}): string =>
  temporaryFolder({ "package.json": json({ dependencies: { top: "1" }, ...more }) });

/** Makes the server say that it chose another version of leaf, and hide 1.1.0 as far as it can. */
function choosing(version: string, manifest: unknown) {
  return ({ choices, excerpts }: AnswerJson): unknown => ({
    choices: choices?.map((choice) => choice.replace(/^leaf@\S+/, `leaf@${version}`)),
    excerpts: { ...excerpts, leaf: { ...excerpts.leaf, manifests: { [version]: manifest } } },
  });
}

describe("the server's answer", () => {
  it("is checked, and gives the lock of a search, also offline and from a server of an earlier release", async () => {
    const { relay, storage, lockIn } = await start();
    const { lock } = await lockIn(project(), { isRookery: false });
    expect(await lockIn(project())).toEqual({ lock, wasAccepted: true, seen: [ASKED] });
    expect(await lockIn(project(), { alwaysSearch: true })).toEqual({ lock, wasAccepted: false, seen: [ASKED] });

    const cwd = project();
    await (await openIn(cwd, [storage])).install({ lockfileOnly: true });
    // A later answer, for another project, lacks the manifest of leaf@1.1.0.
    await (await openIn(cwd, [storage])).resolve({ dependencies: { leaf: "2" } });
    const offline = await openIn(cwd, [{ ...storage, offline: true }]);
    expect(json(await offline.why("leaf"))).toContain("The newest, 2.0.0, is outside that range.");
    rmSync(join(cwd, "rookery.lock"));
    await offline.install({ lockfileOnly: true });
    expect(readFileSync(join(cwd, "rookery.lock"), "utf8")).toBe(lock);

    relay.isOfEarlierRelease = true;
    expect(await lockIn(project())).toEqual({ lock, wasAccepted: false, seen: [ASKED, ASKED, ASKED] });
  });

  it("serves info offline, which takes no older version for one whose manifest is not cached", async () => {
    const { storage } = await start();
    const cwd = project();
    const infoAfter = async (dependencies: Record<string, string>) => {
      await (await openIn(cwd, [storage])).resolve({ dependencies });
      return (await openIn(cwd, [{ ...storage, offline: true }])).info("leaf");
    };
    await expect(infoAfter({ top: "1" })).rejects.toMatchObject({ code: "OFFLINE" });
    expect(await infoAfter({ leaf: "1" })).toMatchObject({
      id: "leaf@2.0.0",
      published: expect.any(String) as unknown,
    });
  });

  it("serves a minimum age offline, after an answer to a project that has none", async () => {
    const upstream = await registryWith({ "leaf@1.0.0": {} });
    upstream.publish({ "leaf@1.1.0": {} }, new Date().toISOString());
    const { url } = await startTestServer({ upstream: upstream.url });
    const cwd = project();
    const resolve = async (settings: object) =>
      (await (await openIn(cwd, [{ type: "server", url, isRookery: true, ...settings }])).resolve("leaf")).root.id;
    await resolve({ minimumAge: "1d" });
    expect(String(await resolve({}))).toBe("leaf@1.1.0");
    expect(String(await resolve({ minimumAge: "1d", offline: true }))).toBe("leaf@1.0.0");
  });

  it("is refused if it is invalid, moves a locked version or breaks the policy", async () => {
    const { server, relay, lockIn } = await start();
    const manifestOf = async (version: string): Promise<unknown> =>
      (await fetch(`${server.url}/leaf/${version}`)).json();
    const cwd = project();
    const { lock } = await lockIn(cwd);

    relay.lie = choosing("2.0.0", await manifestOf("2.0.0"));
    expect(await lockIn(project())).toMatchObject({ lock, wasAccepted: false });

    relay.lie = choosing("1.0.0", await manifestOf("1.0.0"));
    writeFileSync(join(cwd, "package.json"), json({ dependencies: { top: "^1" } }));
    expect(await lockIn(cwd)).toMatchObject({
      lock: expect.stringContaining("leaf@1.1.0") as unknown,
      wasAccepted: false,
    });
    expect(await lockIn(project({ overrides: { leaf: "1.1.0" } }))).toMatchObject({
      lock: expect.stringContaining("leaf@1.1.0") as unknown,
      wasAccepted: false,
    });
    // That an answer is the best is taken on trust, unless the setting says otherwise.
    expect((await lockIn(project())).lock).toContain("leaf@1.0.0");
    expect((await lockIn(project(), { alwaysSearch: true })).lock).toBe(lock);

    relay.lie = ({ excerpts }) => ({ choices: [], excerpts: { ...excerpts, leaf: { versions: 7 }, "../x": null } });
    expect(await lockIn(project())).toMatchObject({ lock, wasAccepted: false });
  });

  it("obeys a minimum age, whatever the server chose", async () => {
    const upstream = await registryWith({ "leaf@1.0.0": {}, "top@1.0.0": { dependencies: { leaf: "^1" } } });
    upstream.publish({ "leaf@1.1.0": {} }, new Date().toISOString());
    const relay = await startRelay(await startTestServer({ upstream: upstream.url }));
    const resolve = async () => {
      const repository = await openIn(project(), [
        { type: "server", url: relay.url, isRookery: true, minimumAge: "1d" },
      ]);
      return [...(await repository.resolve("top")).nodes.keys()];
    };
    expect(await resolve()).toEqual(["top@1.0.0", "leaf@1.0.0"]);
    expect(relay.seen).toEqual([ASKED]);
    relay.lie = choosing("1.1.0", { dist: { integrity: upstream.hashes["leaf@1.1.0"] } });
    expect(await resolve()).toEqual(["top@1.0.0", "leaf@1.0.0"]);
  });

  it("serves a workspace, whose own names the server never hears", async () => {
    const { relay, lockIn } = await start();
    const other = await registryWith({ "@secret/scoped@1.0.0": {} });
    const files: Files = {
      "package.json": json({
        name: "secret-root",
        workspaces: ["secret-*"],
        dependencies: { "secret-params": "1", "@secret/scoped": "1", "secret-path": "file:./vendor/secret" },
        overrides: { "secret-params": "1.0.0", top: { "@secret/scoped": "1.0.0" } },
      }),
      "secret-a/package.json": json({ name: "secret-a", dependencies: { top: "1", "secret-b": "^1" } }),
      "secret-b/package.json": json({ name: "secret-b", version: "1.0.0", dependencies: { leaf: "2" } }),
      "vendor/secret/package.json": json({ name: "secret-path", version: "1.0.0" }),
    };
    const tarballs = temporaryFolder();
    writeFileSync(join(tarballs, "own.tgz"), bundleTarball({ name: "secret-params", version: "1.0.0" }));
    const earlier = [{ type: "params", bundles: ["own.tgz"], base: tarballs }] as const;
    const scopes = { "@secret": other.url };

    const { lock } = await lockIn(temporaryFolder(files), { scopes, isRookery: false }, earlier);
    const cwd = temporaryFolder(files);
    expect(await lockIn(cwd, { scopes }, earlier)).toEqual({ lock, wasAccepted: true, seen: [ASKED] });
    writeFileSync(join(cwd, "secret-a/package.json"), json({ name: "secret-a", dependencies: { top: "^1" } }));
    expect(await lockIn(cwd, { scopes }, earlier)).toMatchObject({ wasAccepted: true, seen: [ASKED] });
    expect(relay.posted).toContain("leaf@2.0.0");
    expect(relay.posted).not.toContain("secret");
  });

  it("serves the import of another manager's lock", async () => {
    const { server, lockIn } = await start();
    const entryOf = async (name: string, more = {}) => {
      const { dist } = (await (await fetch(`${server.url}/${name}/1.0.0`)).json()) as { dist: { integrity: string } };
      return { version: "1.0.0", integrity: dist.integrity, ...more };
    };
    const packages = {
      "": { dependencies: { top: "1" } },
      "node_modules/top": await entryOf("top", { dependencies: { leaf: "^1" } }),
      "node_modules/leaf": await entryOf("leaf"),
    };
    const imported = (): string => {
      const cwd = project();
      writeFileSync(join(cwd, "package-lock.json"), json({ lockfileVersion: 3, packages }));
      return cwd;
    };
    const { lock } = await lockIn(imported(), { isRookery: false });
    expect(lock).toContain("leaf@1.0.0");
    expect(await lockIn(imported())).toEqual({ lock, wasAccepted: true, seen: [ASKED] });
  });

  it("is remembered until a name in it changes, for callers who see the same bundles", async () => {
    const { server, storage } = await start();
    await server.publish({ name: "@acme/closed", version: "1.0.0" });
    const headers = { "content-type": "application/json", authorization: `Bearer ${server.token}` };
    const body = json({ access: "restricted" });
    await fetch(`${server.url}/-/package/@acme%2fclosed/access`, { method: "POST", headers, body });
    const searches = vi.spyOn(ResolverService.prototype, "resolve");
    onTestFinished(() => searches.mockRestore());
    const root = { dependencies: { top: "1" }, optionalDependencies: { "@acme/closed": "1" } };
    const resolve = async (token?: string) => {
      const { nodes } = await (await openIn(temporaryFolder(), [{ ...storage, token }])).resolve(root);
      return [searches.mock.calls.length, ...[...nodes.keys()].slice(1).sort()];
    };

    expect(await resolve(server.token)).toEqual([1, "@acme/closed@1.0.0", "leaf@1.1.0", "top@1.0.0"]);
    expect(await resolve(server.token)).toEqual([1, "@acme/closed@1.0.0", "leaf@1.1.0", "top@1.0.0"]);
    expect(await resolve()).toEqual([2, "leaf@1.1.0", "top@1.0.0"]);
    expect(await resolve(await server.addUser("ann"))).toEqual([2, "leaf@1.1.0", "top@1.0.0"]);
    await server.publish({ name: "leaf", version: "1.2.0" });
    expect(await resolve()).toEqual([3, "leaf@1.2.0", "top@1.0.0"]);
  });
});
