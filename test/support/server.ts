import { createHash } from "node:crypto";
import { onTestFinished } from "vitest";
import { type RunningServer, type ServerOptions, startServer } from "../../server/index.js";
import { bundleTarball, type Files, integrityOf, temporaryFolder } from "./bundles.js";

export const ADMIN_TOKEN = "token-of-the-tests";

export interface TestManifest {
  readonly name: string;
  readonly version: string;
  readonly [field: string]: unknown;
}

export interface TestServer extends RunningServer {
  readonly data: string;
  readonly token: string;
  /** Publishes a bundle and returns its tarball. Throws if the server refuses it. */
  publish(manifest: TestManifest, files?: Files, tag?: string): Promise<Buffer>;
  /** Adds a user, and any of the groups that is missing. Returns a token of theirs. */
  addUser(name: string, options?: TestUser): Promise<string>;
}

export interface TestUser {
  readonly groups?: readonly string[];
  readonly admin?: boolean;
  readonly password?: string;
  /** These three describe the token. */
  readonly readOnly?: boolean;
  readonly limitedTo?: readonly string[];
  readonly limitReads?: boolean;
}

/** A real server on loopback, which stops when the running test ends. */
export async function startTestServer(options: Partial<ServerOptions> = {}): Promise<TestServer> {
  const { data = temporaryFolder(), adminToken: token = ADMIN_TOKEN } = options;
  const database = options.database ?? (await databaseFor(data));
  const server = await startServer({ adminToken: token, ...options, data, database });
  onTestFinished(() => server.close());
  async function publish(manifest: TestManifest, files?: Files, tag?: string): Promise<Buffer> {
    const tarball = bundleTarball(manifest, files);
    const response = await put(server.url, manifest.name, publishRequest(manifest, tarball, tag), token);
    const answer = await response.text();
    if (!response.ok) throw new Error(`Publishing ${manifest.name} gave ${response.status}: ${answer}`);
    return tarball;
  }
  async function administer(method: string, path: string, body?: object, tolerated?: number): Promise<unknown> {
    const response = await fetch(`${server.url}/-/rookery/v1/admin/${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(body ?? {}),
    });
    if (response.ok || response.status === tolerated) return response.json();
    throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
  }
  async function addUser(name: string, { groups = [], admin, password, ...terms }: TestUser = {}): Promise<string> {
    await administer("POST", "users", { name, email: `${name}@example.com`, admin, password });
    for (const group of groups) {
      await administer("POST", "groups", { name: group }, 409);
      await administer("PUT", `groups/${group}/members/${name}`);
    }
    return ((await administer("POST", "tokens", { user: name, ...terms })) as { token: string }).token;
  }
  return { ...server, data, token, addUser, publish };
}

/** With a PostgreSQL URL in TEST_POSTGRES, each data folder's catalog is a database of that server. */
async function databaseFor(data: string): Promise<string | undefined> {
  const cluster = process.env.TEST_POSTGRES;
  if (!cluster) return undefined;
  const name = `catalog_${createHash("sha1").update(data).digest("hex")}`;
  const client = new (await import("pg")).Client(cluster);
  await client.connect();
  const { rowCount } = await client.query("select from pg_database where datname = $1", [name]);
  if (!rowCount) await client.query(`create database ${name}`);
  await client.end();
  return new URL(name, cluster).href;
}

/** The body of a publish, as npm sends it. */
export function publishRequest(manifest: TestManifest, tarball = bundleTarball(manifest), tag = "latest") {
  const { name, version } = manifest;
  const dist = { integrity: integrityOf(tarball), shasum: createHash("sha1").update(tarball).digest("hex") };
  return {
    _id: name,
    name,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...manifest, dist } },
    access: null,
    _attachments: { [`${name}-${version}.tgz`]: { data: tarball.toString("base64"), length: tarball.length } },
  };
}

export function put(url: string, name: string, body: object | string, token = ADMIN_TOKEN): Promise<Response> {
  return fetch(`${url}/${name.replace("/", "%2f")}`, {
    method: "PUT",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
}

export interface Packument {
  readonly "dist-tags": Record<string, string>;
  readonly versions: Record<string, TestManifest & { dist: { tarball: string; integrity: string } }>;
  readonly [field: string]: unknown;
}

export async function readPackument(url: string, name: string, accept = "application/json"): Promise<Packument> {
  const response = await fetch(`${url}/${name}`, { headers: { accept } });
  if (!response.ok) throw new Error(`Reading ${name} gave ${response.status}: ${await response.text()}`);
  return (await response.json()) as Packument;
}

export async function download(url: string): Promise<Buffer> {
  return Buffer.from(await (await fetch(url)).arrayBuffer());
}
