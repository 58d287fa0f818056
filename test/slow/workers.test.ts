import { once } from "node:events";
import { cpSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { type IncomingMessage, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { spawnServe } from "../support/serve-process.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";
import { leaseEnds, statusOf } from "../support/shared-catalog.js";

const PATIENCE = { timeout: 30_000 };

type Serving = ReturnType<typeof spawnServe>;

const spawnWorkers = (data = temporaryFolder(), env?: NodeJS.ProcessEnv) =>
  spawnServe(["--data", data, "--workers", "2"], env);

/** Throws if any whole line but the token's is not JSON. */
function logOf({ output }: Serving): { msg: string; pid: number }[] {
  const lines = output.stderr.split("\n").slice(0, -1);
  return lines.filter((line) => !line.startsWith("The administrator's")).map((line) => JSON.parse(line));
}

/** On a connection of its own, which any worker may take. */
async function get(url: string): Promise<string> {
  const [response] = (await once(request(url, { agent: false }).end(), "response")) as [IncomingMessage];
  return text(response);
}

/** Asks until two workers have answered that are not among `known`. */
function findWorkers(server: Serving, url: string, known: number[] = []): Promise<number[]> {
  return vi.waitFor(async () => {
    await Promise.all(Array.from({ length: 10 }, () => get(`${url}/-/ping`)));
    const pids = logOf(server).flatMap(({ msg, pid }) => (msg === "request" && !known.includes(pid) ? pid : []));
    expect(new Set(pids).size).toBe(2);
    return [...new Set(pids)];
  }, PATIENCE);
}

async function countedPings(url: string): Promise<number> {
  return Number(/^rookery_http_requests_total\{.*route="ping".*\} (\d+)$/m.exec(await get(`${url}/-/metrics`))?.[1]);
}

test.each(["SIGTERM", "SIGINT"] as const)("workers speak as one server, and drain on %s", async (signal) => {
  const server = spawnWorkers(temporaryFolder(), {});
  const url = await server.listening();
  await Promise.all(Array.from({ length: 50 }, () => get(`${url}/-/ping`)));
  expect([await countedPings(url), await countedPings(url)]).toEqual([50, 50]);
  const workers = await findWorkers(server, url);

  const [token] = server.output.stderr.match(/rookery_\S{40,}/) ?? [];
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json", expect: "100-continue" };
  const upload = request(`${url}/a`, { method: "PUT", headers, agent: false });
  await once(upload, "continue");
  const ended = server.stop(signal);
  // Ctrl-C reaches the workers too.
  if (signal === "SIGINT") for (const pid of workers) process.kill(pid, signal);
  await vi.waitFor(() => expect(get(`${url}/-/health`)).rejects.toThrow("ECONNREFUSED"), PATIENCE);
  const [response] = await once(
    upload.end(JSON.stringify(publishRequest({ name: "a", version: "1.0.0" }))),
    "response",
  );
  expect(response.resume().statusCode).toBe(201);

  const { status, stdout, stderr } = await ended;
  expect({ status, stdout }).toEqual({ status: 0, stdout: `Rookery is listening on ${url}\n` });
  expect(stderr.match(/rookery_\S{40}/g)).toHaveLength(1);
  expect(logOf(server).flatMap(({ msg }) => (msg === "request" ? [] : msg))).toEqual(["listening", "stopping"]);
  expect(logOf(server)).toContainEqual(expect.objectContaining({ status: 201 }));
});

test("workers that all die come back on their port once they can, and end with the primary", async () => {
  const data = join(temporaryFolder(), "data");
  const server = spawnWorkers(data);
  const url = await server.listening();
  const first = await findWorkers(server, url);
  const counted = await countedPings(url);
  renameSync(data, `${data}-away`);
  writeFileSync(data, "");
  for (const pid of first) process.kill(pid, "SIGKILL");
  await vi.waitFor(() => expect(server.output.stderr).toContain("a worker could not start"), PATIENCE);
  rmSync(data);
  renameSync(`${data}-away`, data);

  const second = await findWorkers(server, url, first);
  expect(await countedPings(url)).toBeGreaterThanOrEqual(counted + 2);
  await server.stop("SIGKILL");
  for (const pid of second) await vi.waitFor(() => expect(() => process.kill(pid, 0)).toThrow("ESRCH"), PATIENCE);
});

test("a start that fails says why once", async () => {
  const { port } = new URL((await startTestServer()).url);
  const file = join(temporaryFolder(), "file");
  writeFileSync(file, "");
  const failure = (code: string) => ({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(`^error ${code}: .*\nhint: .*\n$`),
  });
  const busy = spawnServe(["--data", temporaryFolder(), "--workers", "2", "--port", port]);
  expect(await busy.ended).toEqual(failure("CANNOT_LISTEN"));
  expect(await spawnWorkers(file).ended).toEqual(failure("DATA_UNUSABLE"));
});

test("a program's workers and a separate server share a folder, and lose no racing publish", async () => {
  const data = temporaryFolder();
  const [pool, lone] = await Promise.all([
    startTestServer({ data, workers: 2 }),
    spawnServe(["--data", data]).listening(),
  ]);
  const urls = [pool.url, lone];
  const publish = async (index: number, version: string) => {
    const body = publishRequest({ name: "a", version, description: String(index) });
    return (await put(urls[index % 2], "a", body)).status;
  };
  const versions = Array.from({ length: 24 }, (_, index) => `1.0.${index}`);
  expect(new Set(await Promise.all(versions.map((version, index) => publish(index, version))))).toEqual(new Set([201]));
  expect((await Promise.all([0, 1, 2, 3].map((index) => publish(index, "2.0.0")))).sort()).toEqual([
    201, 409, 409, 409,
  ]);
  await leaseEnds();
  for (const url of urls) expect(Object.keys((await readPackument(url, "a")).versions)).toHaveLength(25);
  await pool.close();
  await expect(statusOf(pool.url, "GET /-/ping")).rejects.toThrow();
});

test("closed workers leave every write in catalog.db, though another process has it open", async () => {
  const [data, copy] = [temporaryFolder(), temporaryFolder()];
  await spawnServe(["--data", data]).listening();
  const server = await startTestServer({ data, workers: 2 });
  await server.publish({ name: "latest", version: "1.0.0" });
  await server.close();
  cpSync(join(data, "catalog.db"), join(copy, "catalog.db"));
  const { versions } = await readPackument((await startTestServer({ data: copy })).url, "latest");
  expect(Object.keys(versions)).toEqual(["1.0.0"]);
});
