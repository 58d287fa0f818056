import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { InstallOptions } from "../../../../repository/index.js";
import type { Lock } from "../../../../repository/project/lock/lock.js";
import { bundleTarball, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";

type Bundles = Record<string, object>;

interface Options extends InstallOptions {
  readonly frozen?: boolean;
  readonly update?: string[];
  readonly storage?: string;
}

/** A project beside a params storage, which holds manifests by `name@version`. */
export function projectWith(bundles: Bundles) {
  const [folder, home] = [temporaryFolder(), temporaryFolder()];
  const publish = (more: Bundles): void => {
    for (const [id, fields] of Object.entries(more)) {
      const [name, version] = id.split("@");
      writeFiles(folder, { [`bundles/${id}.tgz`]: bundleTarball({ name, version, ...fields }) });
    }
  };
  const text = () => readFileSync(join(folder, "rookery.lock"), "utf8");
  /** Installs this manifest. */
  const lock = async (json: object, { update, storage: name = "params", ...options }: Options = {}) => {
    writeFiles(folder, { "package.json": json });
    const repository = await openIn(folder, [{ name, type: "params", bundles: ["bundles/*.tgz"] }], home);
    return update ? repository.update(update, options) : repository.install(options);
  };
  /** Those in the lock. */
  const ids = () => {
    const { root, nodes } = JSON.parse(text()) as Lock;
    return Object.entries(nodes).flatMap(([key, { id }]) => (key === root ? [] : id));
  };
  publish(bundles);
  return { folder, publish, lock, text, ids };
}
