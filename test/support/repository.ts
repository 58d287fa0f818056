import { onTestFinished } from "vitest";
import { openRepository, type Repository, type RepositoryOptions } from "../../repository/index.js";

/** A repository over these storages, closed when the running test ends. */
export async function openIn(cwd: string, storages: RepositoryOptions["storages"], home = "home"): Promise<Repository> {
  const repository = await openRepository({ cwd, home, storages });
  onTestFinished(() => repository.close());
  return repository;
}
