// The whole model, each part feeding the next: a storage, the lookup, the resolver with a logger, a loader and a task.
//   node examples/whole-model/run.js
import { cp, mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DependencyUtils, openRepository } from "rookery";
import { folderStorage } from "../own-storage/folder-storage.js";
import { treeLogger } from "./tree-logger.js";

const here = import.meta.dirname;
const scratch = await mkdtemp(join(tmpdir(), "whole-model-"));
const [home, shelf, project] = ["home", "shelf", "project"].map((name) => join(scratch, name));
await cp(join(here, "project"), project, { recursive: true });

// A storage of our own, over a folder of tarballs.
const repository = await openRepository({ home, cwd: project, storages: [folderStorage("shelf", shelf)] });

try {
  for (const folder of ["bundles/banner-1", "bundles/banner-2", "../greet/words"]) {
    await repository.pack(join(here, folder), { destination: shelf });
  }

  // The lookup finds a bundle, and says where its own dependencies are looked up.
  const { storage, versions, relativeLookup: lookup } = await repository.lookup.lookupBundleVersions("acme.banner");
  console.log(`${storage} has acme.banner ${versions.join(" and ")}`);

  // The resolver takes that lookup as its source.
  const logger = treeLogger();
  const { root } = await DependencyUtils.satisfyDependencyDomain(await repository.readProject(), lookup, { logger });
  console.log(logger.draw(root.id));

  // A loader takes the identifiers that the resolver chose.
  const chosen = [...root.dependencies.values()].map(({ node }) => node.id);
  const loader = await repository.load(chosen, { lookup });
  const { banner } = await loader.import("acme.banner");
  console.log(banner("loader"));

  // The project's build script runs a task from the same bundle.
  await repository.build();
  process.stdout.write(await readFile(join(project, "banner.txt")));
} finally {
  await repository.close();
  await rm(scratch, { recursive: true });
}
