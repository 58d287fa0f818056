import { createHash } from "node:crypto";
import {
  type CopyOptions,
  type CopyReport,
  openRepository,
  type RepositoryOptions,
} from "../../../repository/index.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import type { TestManifest } from "../../support/server.js";

/** A folder, or a server with the token that is to be used there. */
export type Place = string | { readonly url: string; readonly token?: string };

export async function copy(
  specs: readonly string[],
  from: Place,
  to: Place,
  options: Partial<CopyOptions> = {},
  settings: RepositoryOptions = { storages: [{ type: "local" }] },
): Promise<CopyReport> {
  const [source, target] = [from, to].map((place) => (typeof place === "string" ? { url: place } : place));
  const repository = await openRepository({ cwd: temporaryFolder(), home: "home", ...settings });
  const places = { from: source!.url, fromToken: source!.token, to: target!.url, toToken: target!.token };
  return repository.copy(specs, { ...places, ...options }).finally(() => repository.close());
}

export async function ask({ url, token }: Exclude<Place, string>, line: string, body?: unknown) {
  const [method = "", path = ""] = line.split(" ");
  const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, json: await response.json() };
}

export function failuresOf({ failures }: CopyReport): string[] {
  return failures.map(({ subject, code }) => `${subject} ${code}`);
}

export interface ForeignVersion {
  readonly manifest: TestManifest;
  readonly tarball?: Buffer;
  readonly hasOnlySha1?: boolean;
  readonly dist?: object;
}

/** Somebody else's registry, with one version of each name. */
export async function startForeignRegistry(versions: readonly ForeignVersion[]) {
  const registry = await startRegistry();
  for (const { manifest, tarball = bundleTarball(manifest), hasOnlySha1, dist } of versions) {
    const { name, version } = manifest;
    const path = `/files/${name}.tgz`;
    const shasum = createHash("sha1").update(tarball).digest("hex");
    const hashes = hasOnlySha1 ? { shasum } : { shasum, integrity: integrityOf(tarball) };
    registry.routes[path] = (response) => response.end(tarball);
    registry.routes[`/${name.replace("/", "%2F")}`] = {
      name,
      "dist-tags": { latest: version },
      versions: { [version]: { ...manifest, dist: { ...hashes, tarball: registry.url + path, ...dist } } },
      time: { [version]: "2013-05-01T10:00:00.000Z" },
    };
  }
  return registry;
}

/** As npm's route of attestations gives it, with no real signature. */
export function attestationsOf(id: string, tarball: Buffer) {
  const predicateType = "https://slsa.dev/provenance/v1";
  const subject = [{ name: `pkg:npm/${id}`, digest: { sha512: createHash("sha512").update(tarball).digest("hex") } }];
  const payload = Buffer.from(JSON.stringify({ subject, predicateType })).toString("base64");
  const mediaType = "application/vnd.dev.sigstore.bundle.v0.3+json";
  return {
    attestations: [{ predicateType, bundle: { mediaType, dsseEnvelope: { payload, signatures: [{ sig: "AA==" }] } } }],
  };
}
