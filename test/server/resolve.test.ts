import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { COMPACT_METADATA } from "../../bundle/media-types.js";
import { traceLogger } from "../../resolver/index.js";
import type { PreparedReply } from "../../server/metadata/cache.js";
import { ResolverService, type ServiceLimits } from "../../server/resolving/service.js";
import { temporaryFolder } from "../support/bundles.js";
import { ASKED, ROUTE, startRelay } from "../support/relay.js";
import { openIn } from "../support/repository.js";
import { startTestServer, type TestServer } from "../support/server.js";

async function startWithChain(): Promise<TestServer> {
  const server = await startTestServer();
  await server.publish({ name: "leaf", version: "1.0.0" });
  await server.publish({ name: "leaf", version: "1.1.0" });
  await server.publish({ name: "@acme/mid", version: "1.0.0", dependencies: { leaf: "^1" } });
  const optionalDependencies = { gone: "*" };
  await server.publish({ name: "top", version: "1.0.0", dependencies: { "@acme/mid": "^1" }, optionalDependencies });
  await server.publish({ name: "other", version: "1.0.0" });
  return server;
}

async function post(url: string, json: unknown, token?: string): Promise<{ status: number; body: unknown }> {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(json) });
  return { status: response.status, body: await response.json() };
}

const ask = ({ url }: TestServer, question: unknown, token?: string) => post(url + ROUTE, question, token);

describe("the resolve route", () => {
  it("answers with the graph and its metadata, or with the reason why there is none", async () => {
    const server = await startWithChain();
    const leaf = await fetch(`${server.url}/leaf`, { headers: { accept: COMPACT_METADATA } });
    expect(await ask(server, { root: "top", prefer: "oldest" })).toMatchObject({
      status: 200,
      body: {
        root: "top@1.0.0",
        nodes: { "leaf@1.0.0": { storage: "server" } },
        metadata: { gone: null, leaf: { document: await leaf.json() } },
      },
    });
    expect(await ask(server, { root: { dependencies: { leaf: "^2" } } })).toMatchObject({
      status: 422,
      body: { code: "UNSATISFIABLE", proof: expect.arrayContaining([expect.anything()]) as unknown },
    });
    expect(await ask(server, { root: "top", timeoutMs: 0 })).toMatchObject({ body: { code: "RESOLUTION_LIMIT" } });
    expect(await ask(server, { root: ["gone"] })).toMatchObject({ status: 404, body: { code: "BUNDLE_NOT_FOUND" } });
    for (const bad of [{}, { root: 1 }, { root: "../x" }, { root: "top", overrides: { leaf: 1 } }]) {
      expect(await ask(server, bad)).toMatchObject({ status: 400 });
    }

    await post(`${server.url}/-/package/@acme%2fmid/access`, { access: "restricted" }, server.token);
    expect(await ask(server, { root: "top" }, server.token)).toMatchObject({ status: 200 });
    expect(await ask(server, { root: "top" })).toMatchObject({ status: 422 });
    const hidden = await ask(server, { root: { optionalDependencies: { "@acme/mid": "*" } } });
    expect(hidden.body).toHaveProperty("metadata", { "@acme/mid": null });
  });
});

describe("the client", () => {
  it("resolves cold in one request, and keeps the metadata", async () => {
    const relay = await startRelay(await startWithChain());
    const cwd = temporaryFolder();
    const open = (offline = false) => openIn(cwd, [{ type: "server", url: relay.url, offline }]);
    await (await open()).resolve("other");
    expect(relay.seen.splice(0)).toEqual(["GET /other", ASKED]);

    const manifest = { dependencies: { top: "^1" }, scripts: { deploy: "secret" } };
    const cold = (await (await open()).resolve(manifest)).toJSON();
    expect(relay.seen.splice(0)).toEqual([ASKED]);
    expect(relay.posted).not.toContain("secret");
    expect(Object.keys(cold.nodes)).toContain("leaf@1.1.0");

    expect((await (await open(true)).resolve(manifest)).toJSON()).toEqual(cold);
    expect((await (await open()).resolve(manifest)).toJSON()).toEqual(cold);
    expect(relay.seen).toEqual([ASKED]);
  });

  it("has the versions that the server's search did not read, and sees a new one", async () => {
    const server = await startWithChain();
    const relay = await startRelay(server);
    const open = (cwd = temporaryFolder(), offline = false) =>
      openIn(cwd, [{ type: "server", url: relay.url, offline }]);
    const cwd = temporaryFolder();
    const repository = await open(cwd);
    expect([...(await repository.resolve("top")).nodes.keys()]).toContain("leaf@1.1.0");
    const oldest = async () => [...(await (await open(cwd, true)).resolve("top", { prefer: "oldest" })).nodes.keys()];
    await expect(oldest()).rejects.toMatchObject({ code: "OFFLINE" });
    expect((await repository.lookup.lookupBundleInformation("leaf@1.0.0"))?.manifest.version).toBe("1.0.0");
    await repository.close();
    expect(await oldest()).toContain("leaf@1.0.0");

    await server.publish({ name: "leaf", version: "1.2.0" });
    expect([...(await (await open()).resolve("top")).nodes.keys()]).toContain("leaf@1.2.0");
    // The cached document of leaf is now older than the cached answer.
    await (await open(cwd)).resolve("top");
    expect([...(await (await open(cwd, true)).resolve("top")).nodes.keys()]).toContain("leaf@1.2.0");
    expect(relay.seen).toEqual(["GET /top", ASKED, "GET /leaf", "GET /top", ASKED, ASKED]);
  });

  it("lets a logger hear the whole search of resolve, load and resolveProject", async () => {
    const [{ url }, cwd] = [await startWithChain(), temporaryFolder()];
    writeFileSync(
      join(cwd, "package.json"),
      JSON.stringify({ dependencies: { top: "1" }, overrides: { leaf: "1.0.0" } }),
    );
    const repository = await openIn(cwd, [{ type: "server", url }]);
    const lines: string[] = [];
    const options = { logger: traceLogger((line) => lines.push(line.trim())) };
    const overrides = { leaf: "1.0.0" };

    for (const call of [
      () => repository.resolve("top", { ...options, overrides }),
      () => repository.load(["top"], { ...options, overrides }),
      () => repository.resolveProject(options),
    ]) {
      await call();
      expect(lines.splice(0)).toEqual(
        expect.arrayContaining([
          "enter leaf, for @acme/mid@1.0.0",
          "leaf@1.1.0 is outside 1.0.0",
          "enter gone, for top@1.0.0",
        ]),
      );
    }
  });

  it("does without the service where it must not ask, or gets no usable answer", async () => {
    const relay = await startRelay(await startWithChain());
    const asks = async (settings = {}, options = {}): Promise<boolean> => {
      const repository = await openIn(temporaryFolder(), [{ type: "server", url: relay.url, ...settings }]);
      expect((await repository.resolve("top", options)).nodes.size).toBe(3);
      return relay.seen.splice(0).includes(ASKED);
    };
    expect(await asks({}, { logger: {} })).toBe(false);
    expect(await asks({}, { unaided: true })).toBe(false);
    expect(await asks({ isRookery: false })).toBe(false);
    for (relay.garbage of ["<html>", '{"metadata":{"leaf":{"document":7}}}']) expect(await asks()).toBe(true);
    relay.isDisguised = true;
    expect(await asks()).toBe(false);
    expect(await asks({ isRookery: true })).toBe(true);
  });
});

describe("the service", () => {
  /** Each name depends on a longer one, without end. */
  function endless(name: string): Promise<PreparedReply> {
    const version = { dependencies: { [`${name}x`]: "*" }, dist: { shasum: "0".repeat(40) } };
    const body = Buffer.from(JSON.stringify({ versions: { "1.0.0": version } }));
    return Promise.resolve({ body, etag: '"1"', gzipped: () => Promise.resolve(gzipSync(body)) });
  }

  function start(limits: Partial<ServiceLimits>) {
    const service = new ResolverService(limits);
    onTestFinished(() => service.close());
    return (read: (name: string) => Promise<PreparedReply>) =>
      service.resolve({ request: { root: "x" }, base: "http://127.0.0.1", read });
  }

  it("stops at its limits, and passes on an outage", async () => {
    const resolve = start({ names: 5, concurrent: 1 });
    const first = resolve(endless);
    await expect(resolve(endless)).rejects.toMatchObject({ code: "TOO_MANY_REQUESTS" });
    expect(await first).toMatchObject({ refusal: { error: expect.stringContaining("more than 5 names") as unknown } });
    const outage = new RookeryError("SERVER_UNAVAILABLE", "The upstream is down");
    await expect(resolve(() => Promise.reject(outage))).rejects.toBe(outage);
  });

  it("fails a search that closing cuts off", async () => {
    const service = new ResolverService();
    const read = () => new Promise<never>(() => void service.close());
    const search = service.resolve({ request: { root: "x" }, base: "http://127.0.0.1", read });
    await expect(search).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  it("gives up on metadata that never comes", async () => {
    const answer = await start({ totalMs: 1 })(() => new Promise(() => undefined));
    expect(answer).toMatchObject({ refusal: { code: "RESOLUTION_LIMIT" } });
  });
});
