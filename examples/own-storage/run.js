// A storage of the program's own, in front of the local one.
//   node examples/own-storage/run.js
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openRepository } from "rookery";
import { folderStorage } from "./folder-storage.js";

const scratch = await mkdtemp(join(tmpdir(), "own-storage-"));
const shelf = join(scratch, "shelf");
const repository = await openRepository({
  home: join(scratch, "home"),
  cwd: fileURLToPath(new URL("../greet", import.meta.url)),
  storages: [folderStorage("shelf", shelf), { type: "local" }],
});

try {
  await repository.pack("command", { destination: shelf });
  await repository.publish("words", { local: true });

  const { nodes } = await repository.resolve("acme.greet");
  for (const { id, storage } of nodes.values()) console.log(`${id} comes from ${storage}`);

  await repository.run("acme.greet", { args: ["shelf"] });
} finally {
  await repository.close();
  await rm(scratch, { recursive: true });
}
