import { execFileSync } from "node:child_process";
import { Spec, Validation } from "@cyclonedx/cyclonedx-library";
import { expect } from "vitest";
import { temporaryFolder } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";
import type { workspaceWith } from "../support.js";

type Project = Awaited<ReturnType<typeof workspaceWith>>;

const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);

export async function expectValidSbom(text: string): Promise<void> {
  expect(await validator.validate(text)).toBeNull();
  const { metadata, components, dependencies } = JSON.parse(text);
  // The schema cannot say that each ref is unique, and that each edge leads to one.
  const refs = [metadata.component, ...components].map((each) => each["bom-ref"] as string);
  const known = new Set(refs);
  expect(known.size).toBe(refs.length);
  const edges = dependencies as { ref: string; dependsOn: string[] }[];
  expect(edges.map(({ ref }) => ref).sort()).toEqual(refs.sort());
  expect(edges.flatMap(({ dependsOn }) => dependsOn).filter((ref) => !known.has(ref))).toEqual([]);
}

/** The project as on a machine that has only cloned it. */
export function withEmptyHome({ folder, storages }: Project) {
  return openIn(folder, storages, temporaryFolder());
}

/** What `work` gives, which must make no request. */
export async function withNoRequest<Result>({ registry }: Project, work: () => Promise<Result>): Promise<Result> {
  const before = registry.requests.length;
  const result = await work();
  expect(registry.requests.slice(before).map(({ path }) => path)).toEqual([]);
  return result;
}

export function gitIn(folder: string, ...args: string[]): string {
  const env = { PATH: process.env.PATH, HOME: folder, GIT_CONFIG_NOSYSTEM: "1" };
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.test"];
  return execFileSync("git", [...identity, ...args], { cwd: folder, env, encoding: "utf8", stdio: "pipe" }).trim();
}

/** Makes the folder a repository if it is none, and commits all but `node_modules`. */
export function commitAll(folder: string): void {
  gitIn(folder, "init", "-q");
  gitIn(folder, "add", "-A", "--", ".", ":!*node_modules*");
  gitIn(folder, "commit", "-q", "--allow-empty", "-m", "A change");
}

export const PATCH = "--- /dev/null\n+++ b/patched.txt\n@@ -0,0 +1 @@\n+patched\n";
