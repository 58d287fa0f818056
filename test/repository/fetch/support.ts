import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import type { ServerSettings } from "../../../configuration/storage-settings.js";
import type { FetchContext } from "../../../repository/fetch/fetcher.js";
import { ContentStore, type StoredBundle } from "../../../storage/content-store.js";
import { BundleLookup } from "../../../storage/lookup.js";
import { Storages } from "../../../storage/storages.js";
import { type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";

export const id = BundleIdentifier.of("a", "1.0.0");
export const MANIFEST = { name: "a", version: "1.0.0" };

/** A context with a home of its own, unless it is given one. `fetched` lists the calls of `onFetch`. */
export function contextWith(parts: Partial<FetchContext> = {}): FetchContext & { fetched: string[] } {
  const { home = temporaryFolder(), limits = DEFAULT_LIMITS } = parts;
  const fetched: string[] = [];
  return {
    root: home,
    home,
    contentStore: new ContentStore(home, limits),
    lookup: new BundleLookup(),
    limits,
    offline: false,
    network: { retries: 0 },
    onFetch: (origin) => fetched.push(origin),
    fetched,
    ...parts,
  };
}

/** A lookup of one storage, named `server`. */
export async function lookupAt(url: string, settings: Partial<ServerSettings> = {}): Promise<BundleLookup> {
  const server = { type: "server", name: "server", url: new URL(`${url}/`), retries: 0, ...settings } as const;
  const storages = await Storages.open([server], { home: temporaryFolder(), limits: DEFAULT_LIMITS });
  onTestFinished(() => storages.close());
  return storages.lookup;
}

/** Each file but the manifest, with one character for each byte. */
export function textsOf({ files }: StoredBundle): Record<string, string> {
  const others = files.filter(({ path }) => path !== "package.json");
  return Object.fromEntries(others.map(({ path, location }) => [path, readFileSync(location, "latin1")]));
}

export const failure = (code: string, text: string): object => ({ code, message: expect.stringContaining(text) });

export function newRepository(files: Files) {
  const folder = temporaryFolder();
  const git = (...args: string[]): string =>
    execFileSync("git", ["-c", "user.name=Test", "-c", "user.email=test@example.test", ...args], {
      cwd: folder,
      encoding: "latin1",
      stdio: "pipe",
    });
  const commit = (changes: Files = {}): string => {
    writeFiles(folder, changes);
    git("add", "--all");
    git("commit", "--allow-empty", "--message=Change");
    return git("rev-parse", "HEAD").trim();
  };
  git("init", "--initial-branch=main");
  return { folder, git, commit, first: commit(files) };
}
