import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openRepository } from "rookery";
import { startServer } from "rookery/server";
import { CHECKOUT, installedTreeOf } from "../../bench/harness/installed-tree.js";

const manifest = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));

export const OWN_DEPENDENCIES = {
  ...manifest.dependencies,
  ...manifest.optionalDependencies,
  ...manifest.devDependencies,
};

/** Starts a server on loopback that holds every dependency of this checkout, with its data in `folder`. */
export async function serveOwnTree(folder) {
  const token = "token-of-the-publisher";
  const server = await startServer({ data: join(folder, "data"), adminToken: token });
  const storages = [{ type: "server", url: server.url, token }];
  const repository = await openRepository({ home: join(folder, "publisher"), cwd: folder, storages });
  try {
    await repository.publish(installedTreeOf(...Object.keys(OWN_DEPENDENCIES)), { force: true });
    return server;
  } catch (error) {
    await server.close();
    throw error;
  } finally {
    await repository.close();
  }
}
