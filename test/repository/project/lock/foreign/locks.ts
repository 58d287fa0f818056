import { join } from "node:path";
import { expect } from "vitest";
import type { JsonObject } from "../../../../../bundle/json.js";
import { Manifest } from "../../../../../bundle/manifest.js";
import type { ForeignLock, ForeignLockContext } from "../../../../../repository/project/lock/foreign/foreign-lock.js";
import { readForeignLock } from "../../../../../repository/project/lock/foreign/read.js";
import { type Files, integrityOf, temporaryFolder } from "../../../../support/bundles.js";

export const COMMIT = "0123456789abcdef0123456789abcdef01234567";
export const HASH = integrityOf(Buffer.from("one"));
export const OTHER_HASH = integrityOf(Buffer.from("two"));
export const SHA1 = integrityOf(Buffer.from("one"), "sha1");
export const SHASUM = Buffer.from(SHA1.slice("sha1-".length), "base64").toString("hex");

/** By the member's path. */
export type Manifests = Record<string, JsonObject>;

export function workspaceOf(files: Files, manifests: Manifests = {}): ForeignLockContext {
  const root = temporaryFolder(files);
  const members = Object.entries<JsonObject>({ ".": {}, ...manifests }).map(([path, json]) => {
    const name = typeof json.name === "string" ? json.name : undefined;
    return { path, folder: join(root, path), name, manifest: Manifest.ofProject(json) };
  });
  return { root, members, manager: undefined };
}

export async function read(files: Files, manifests?: Manifests): Promise<ForeignLock> {
  return (await readForeignLock(workspaceOf(files, manifests))) ?? expect.unreachable("no lock was found");
}

/** Each edge as `from > slot (spec) > to`, sorted. */
export function edgesOf({ edges }: ForeignLock): string[] {
  return edges.map(({ from, slot, to, spec }) => `${from} > ${slot}${spec ? ` (${spec})` : ""} > ${to}`).sort();
}

export function expectLock(lock: ForeignLock, edges: readonly string[], hashes: Record<string, string> = {}): void {
  expect(edgesOf(lock)).toEqual(edges.toSorted());
  expect(Object.fromEntries(lock.hashes)).toEqual(hashes);
}

export async function expectRefusal(files: Files, reason: string | RegExp, code = "INVALID_LOCK"): Promise<void> {
  const reading = read(files);
  await expect(reading).rejects.toThrow(reason);
  const message: unknown = expect.stringContaining(Object.keys(files)[0] ?? "");
  await expect(reading).rejects.toMatchObject({ code, message, hint: expect.any(String) as unknown });
}
