import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { get, type IncomingMessage, request } from "node:http";
import { join } from "node:path";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { certificate } from "../support/certificate.js";
import { spawnServe } from "../support/serve-process.js";
import { publishRequest } from "../support/server.js";

const TOKEN = "the-first-token";

async function serveWith(first: object) {
  const config = join(temporaryFolder(), "server.json");
  const write = (more: object) => writeFileSync(config, JSON.stringify({ data: "data", ...first, ...more }));
  write({});
  const server = spawnServe(["--config", config], {});
  const url = await server.listening();
  /** Resolves to what was logged, once the reload has ended either way. */
  async function reload(more: object = {}): Promise<string> {
    write(more);
    const { length } = server.output.stderr;
    server.signal("SIGHUP");
    await expect
      .poll(() => server.output.stderr.slice(length), { timeout: 60_000 })
      .toMatch(/"reloaded"|old ones stay/);
    return server.output.stderr.slice(length);
  }
  /** On several new connections, so that each worker is likely to be asked. */
  async function statuses(path: string, token?: string): Promise<number[]> {
    const headers = token ? { authorization: `Bearer ${token}` } : {};
    const ask = async () => (await replyTo(get(url + path, { agent: false, headers }))).statusCode ?? 0;
    return [...new Set(await Promise.all(Array.from({ length: 20 }, ask)))];
  }
  return { ...server, url, reload, statuses };
}

async function replyTo(sent: ReturnType<typeof request>): Promise<IncomingMessage> {
  const [reply] = (await once(sent, "response")) as [IncomingMessage];
  return reply.resume();
}

test.each([1, 2])("with %i workers, SIGHUP brings new settings and drops no request", async (workers) => {
  const { url, reload, statuses, stop } = await serveWith({ workers, adminToken: TOKEN });
  const headers = { authorization: `Bearer ${TOKEN}`, expect: "100-continue" };
  const upload = request(`${url}/a`, { method: "PUT", headers });
  await once(upload, "continue");

  expect(await reload({ private: true, workers: 3 })).toContain("until a restart: workers");
  expect([await statuses("/a"), await statuses("/a", TOKEN)]).toEqual([[401], [404]]);
  upload.end(JSON.stringify(publishRequest({ name: "a", version: "1.0.0" })));
  expect((await replyTo(upload)).statusCode).toBe(201);
  await expect.poll(() => statuses("/a", TOKEN)).toEqual([200]);

  // The first is refused as it is read, and the second only when it is put to use.
  expect(await reload({ privat: false })).toMatch(/privat.*old ones stay/);
  expect(await reload({ trustProxy: "nowhere" })).toMatch(/nowhere.*old ones stay/);
  expect(await statuses("/a")).toEqual([401]);

  await reload({ adminToken: "the-second-token" });
  await expect.poll(() => statuses("/-/whoami", TOKEN)).toEqual([401]);
  expect([await statuses("/a"), await statuses("/-/whoami", "the-second-token")]).toEqual([[200], [200]]);
  expect(await stop("SIGTERM")).toMatchObject({ status: 0 });
});

test("SIGHUP renews the certificate, unless its key is another's", async () => {
  const [used, next] = [certificate(), certificate()];
  const fingerprintOf = (path: string) => new X509Certificate(readFileSync(path)).fingerprint256;
  const [before, after] = [fingerprintOf(used.tlsCert), fingerprintOf(next.tlsCert)];
  const ca = [readFileSync(used.tlsCert), readFileSync(next.tlsCert)];
  const { url, reload } = await serveWith(used);
  async function shown(): Promise<string> {
    const socket = connect({ host: "127.0.0.1", port: Number(new URL(url).port), ca });
    await once(socket, "secureConnect");
    const { fingerprint256 } = socket.getPeerCertificate();
    socket.destroy();
    return fingerprint256;
  }

  copyFileSync(next.tlsCert, used.tlsCert);
  expect(await reload()).toContain("for TLS");
  expect(await shown()).toBe(before);
  copyFileSync(next.tlsKey, used.tlsKey);
  await reload();
  expect(await shown()).toBe(after);
  expect(await reload({ tlsCert: undefined, tlsKey: undefined })).toContain("until a restart: tlsCert, tlsKey");
  expect(await shown()).toBe(after);
});
