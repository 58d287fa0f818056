import { onTestFinished, vi } from "vitest";
import { openRepository, type RepositoryOptions } from "../../../repository/index.js";
import { type Files, temporaryFolder } from "../../support/bundles.js";
import type { Received } from "../../support/registry.js";

export const A = { name: "a", version: "1.0.0" };

/** A repository in a new folder, which sees no settings of npm but those in `files` and `env`. */
export async function openWith(files: Files, options: RepositoryOptions = {}, env: Record<string, string> = {}) {
  const cwd = temporaryFolder(files);
  for (const name of Object.keys(process.env)) if (/^npm_config_/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries({ HOME: cwd, PREFIX: cwd, ...env })) vi.stubEnv(name, value);
  const repository = await openRepository({ cwd, home: temporaryFolder(), ...options });
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await repository.close();
  });
  return { repository, cwd };
}

/** The documents that were published to a registry. */
export function sentTo({ requests }: { requests: Received[] }) {
  return requests.filter(({ body }) => body.length > 0).map(({ body }) => JSON.parse(body.toString()));
}
